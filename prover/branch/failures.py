"""Why a piece is not proved."""


class TooWide(ArithmeticError):
    """A shorter piece may well succeed. The message is the reason that a gap would give."""


class OutOfReach(ArithmeticError):
    """The points themselves are too hard, however short the piece is."""
