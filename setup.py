"""Installs the repository's folders inside `steadycert`, with examples/ for `init` and docs/ for bundles."""

from setuptools import find_namespace_packages, setup

FOLDERS = ("prover", "verifier", "certs", "cluster")


def packages(folder: str) -> list[str]:
    return find_namespace_packages(include=[folder, f"{folder}.*"], exclude=["*__pycache__"])


setup(
    packages=[*packages("steadycert"), "steadycert.examples", "steadycert.certs.docs"]
    + [f"steadycert.{name}" for folder in FOLDERS for name in packages(folder)],
    py_modules=["verifier"],
    package_dir={f"steadycert.{name}": name for name in (*FOLDERS, "examples")}
    | {"": "launcher", "steadycert": "steadycert", "steadycert.certs.docs": "docs"},
    package_data={
        "steadycert.examples": ["*.toml", "*.csv"],
        "steadycert.certs.docs": [
            "format.md",
            "format-1.md",
            "lowering.md",
            "mathematics.md",
            "spectrum.md",
            "symmetrizer.md",
            "branch-format.md",
            "branch-mathematics.md",
            "trust.md",
        ],
        "steadycert": ["py.typed"],
    },
    include_package_data=False,  # what MANIFEST.in adds is for the sdist alone
)
