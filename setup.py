"""Ships examples/ inside the package, for `steadycert init`. pyproject.toml cannot both find packages and add one."""

from setuptools import find_namespace_packages, setup

FOLDERS = ("steadycert", "prover", "verifier", "certs", "cluster")

setup(
    packages=[*find_namespace_packages(include=[f"{name}*" for name in FOLDERS]), "steadycert.examples"],
    package_dir={"steadycert.examples": "examples"},
    package_data={"steadycert.examples": ["*.toml", "*.csv"]},
)
