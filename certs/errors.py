"""The error of a report or bundle that cannot be made as asked."""


class RequestError(ValueError):
    """An argument is malformed or unsupported. The message names it."""
