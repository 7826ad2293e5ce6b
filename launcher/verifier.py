"""`python -m verifier` in an installation, where the verifier's folder is the package `steadycert.verifier`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("steadycert.verifier", run_name="__main__")
