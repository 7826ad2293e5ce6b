"""Which software a process runs. All processes of one proof must run the same."""

import hashlib
import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from steadycert.certs import __version__
from steadycert.cluster.errors import ClusterError

Versions = dict[str, str]

DASK = ("dask", "distributed")
MODULES = {"steadycert": "steadycert", "python-flint": "flint", "numpy": "numpy", "scipy": "scipy"}
ANY = "*"


@cache
def installed() -> Versions:
    import flint

    return {"steadycert": __version__, "python-flint": flint.__version__}


def platform() -> Versions:
    """What decides whether one process can read the tasks and messages of another."""
    return {"Python": "{}.{}".format(*sys.version_info), **{name: import_module(name).__version__ for name in DASK}}


def required_of_workers() -> Versions:
    return platform() | installed() | {"numpy": ANY, "scipy": ANY}


def from_report(report: dict[str, Any]) -> Versions:
    """The `platform` of the process that Dask's `report` describes."""
    found = report.get("packages", {})
    return {"Python": ".".join(str(found.get("python")).split(".")[:2]), **{name: found.get(name) for name in DASK}}


def mismatch(who: str, theirs: Versions, whose: str, ours: Versions) -> str:
    """A sentence on how two installations differ, or "" if they do not."""
    for package, version in ours.items():
        if version == ANY:
            if package not in theirs:
                return f"{who} has no {package}; install it there"
        elif theirs.get(package) != version:
            found = f"{package} {theirs[package]}" if theirs.get(package) else f"no {package}"
            return f"{who} has {found}, but {whose} has version {version}; install the same version on both"
    return ""


def require(expected: Versions, who: str, whose: str) -> None:
    if difference := mismatch(who, required_of_workers(), whose, expected):
        raise ClusterError(difference)


@cache
def prover_build() -> str:
    """A digest of the prover's code. A checkpoint means something only to the code that wrote it."""
    digest = hashlib.sha256(repr(installed()).encode())
    spec = find_spec("steadycert.prover")
    assert spec and spec.origin
    for path in sorted(Path(spec.origin).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
