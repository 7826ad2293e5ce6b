"""Checks an arc of steady states along a parameter, with its index and its events (docs/branch-mathematics.md)."""
