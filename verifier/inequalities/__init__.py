"""The inequalities of docs/mathematics.md and docs/spectrum.md. Start at existence.py, and then stability.py."""
