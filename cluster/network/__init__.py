"""Reaching a scheduler: addresses, keys and first contact."""
