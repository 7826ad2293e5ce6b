"""The language of problem files, as docs/problem-file.md describes it."""

from steadycert.prover.language.loader import load_job, load_run_settings, parse_job, parse_number, parse_point

__all__ = ["load_job", "load_run_settings", "parse_job", "parse_number", "parse_point"]
