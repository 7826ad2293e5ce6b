"""The Morse index of layers.toml by whole commands, against the floating-point and integer floors."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from flint import fmpz_mat

from benchmarks.commands import Proof, Row, ratio, seconds

FLOOR_SHAPE = 1300, 1300


@cache
def _proof(z: int) -> Proof:
    return Proof("layers", "--set", f"z={z}")


def prove_rows() -> Iterator[Row]:
    dense = np.random.default_rng(0).normal(size=FLOOR_SHAPE)
    floor = seconds(lambda: (np.linalg.inv(dense), np.linalg.eig(dense)), 3)
    yield "`prove --no-verify`, z = 32, against `inv` plus `eig`", "<= 3.5x", ratio(_proof(32).proving.seconds, floor)


def verify_rows() -> Iterator[Row]:
    integers = fmpz_mat(np.random.default_rng(0).integers(-(2**53), 2**53, FLOOR_SHAPE).tolist())
    floor = seconds(lambda: integers * integers, 3)
    measured = ratio(_proof(32).verifying.seconds, floor)
    yield "`verify --jobs 2`, z = 32, against one `fmpz_mat` product", "<= 4x", measured


def large_rows() -> Iterator[Row]:
    large = _proof(64)
    yield "z = 64: certificate", "<= 40 MB", f"{large.size / 1e6:.0f} MB"
    yield "z = 64 proved and verified, against z = 32", "<= 9x", ratio(large.seconds, _proof(32).seconds)
    yield "z = 64: peak memory in all", "<= 6 GB", f"{large.peak_bytes / 1e9:.1f} GB"
