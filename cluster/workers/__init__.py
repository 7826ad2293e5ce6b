"""The worker processes that steadycert starts itself."""
