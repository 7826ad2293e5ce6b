"""The inequalities of docs/mathematics.md, for a lowered system. Start at existence.py, and then stability.py."""
