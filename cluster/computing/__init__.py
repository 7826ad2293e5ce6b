"""Running one proof: its stages, their checkpoints, and its blocks on a cluster."""
