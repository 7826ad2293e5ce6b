"""Failures of the machinery, which say nothing about the mathematics."""


class ClusterError(RuntimeError):
    """A scheduler, a worker or a job store failed or refused. The message says what to do about it."""
