"""Installs the repository's folders inside `steadycert`, with examples/ for `init` and docs/ for bundles."""

from setuptools import find_namespace_packages, setup

FOLDERS = ("prover", "verifier", "certs", "cluster")
inner = find_namespace_packages(include=[f"{name}*" for name in FOLDERS], exclude=["*__pycache__"])

setup(
    packages=["steadycert", "steadycert.commands", "steadycert.examples", "steadycert.certs.docs"]
    + [f"steadycert.{name}" for name in inner],
    package_dir={f"steadycert.{name}": name for name in (*FOLDERS, "examples")}
    | {"steadycert": "steadycert", "steadycert.certs.docs": "docs"},
    package_data={
        "steadycert.examples": ["*.toml", "*.csv"],
        "steadycert.certs.docs": ["format.md", "mathematics.md", "trust.md"],
        "steadycert": ["py.typed"],
    },
)
