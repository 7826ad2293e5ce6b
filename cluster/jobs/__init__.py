"""Submitted jobs: their kinds and status, and the process that runs one beside a worker."""
