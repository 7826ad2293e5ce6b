"""Ships examples/ for `steadycert init`, and docs/ for bundles. pyproject.toml cannot add to found packages."""

from setuptools import find_namespace_packages, setup

FOLDERS = ("steadycert", "prover", "verifier", "certs", "cluster")

setup(
    packages=[*find_namespace_packages(include=[f"{name}*" for name in FOLDERS]), "steadycert.examples", "certs.docs"],
    package_dir={"steadycert.examples": "examples", "certs.docs": "docs"},
    package_data={
        "steadycert.examples": ["*.toml", "*.csv"],
        "certs.docs": ["format.md", "mathematics.md", "trust.md"],
        "steadycert": ["py.typed"],
    },
)
