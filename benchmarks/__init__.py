"""Speed, as ratios measured within one run. `python -m benchmarks` prints the table in docs/benchmarks.md."""
