"""The language of problem files, as docs/problem-file.md describes it."""

from prover.language.loader import load_job, parse_job, parse_number

__all__ = ["load_job", "parse_job", "parse_number"]
