"""Stored certificates, folders and bundles. Later versions must still accept them."""

import functools
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

import steadycert
from steadycert.cli import main

FOLDER = Path(__file__).parent
ROOT = FOLDER.parents[1]
TOY, KS_1, KS_100 = (ROOT / "certificates" / f"{name}.cert" for name in ("toy", "ks-1", "ks-100"))
AWKWARD, PARABOLA, DOUBLE = (FOLDER / f"{name}.cert" for name in ("awkward", "parabola", "double"))
SWEEP, BUNDLE = FOLDER / "bratu-sweep", FOLDER / "bundle-1.zip"
# In format 2: a point on segments with a symmetrizer; an arc with a fold; u = 0 and a pitchfork; a bundle of them all.
POINT_2, ARC, BRANCH, BUNDLE_2 = (FOLDER / name for name in ("format-2.cert", "arc-2.cert", "branch-1", "bundle-2.zip"))


@functools.cache
def result(path):
    return steadycert.verify(path)


def theorem(path):
    return result(path)._theorem


def run(*arguments):
    """The command line, in this process."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def spawn(*arguments, **options):
    """The command line, in a process of its own."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, "-m", "steadycert", *map(str, arguments)], timeout=120, **options)
