"""The script that starts a child process: `python -P bootstrap.py INIT MODULE` runs MODULE of the steadycert at INIT.

The package is loaded by its location. Its parent folder is often site-packages, which must stay behind the standard
library on the search path, and a search by name could find another copy.
"""

import runpy
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path


def main(init: str, module: str) -> None:
    if (home := str(Path(init).parents[1])) not in sys.path:
        sys.path.append(home)  # `pip install --target` puts the dependencies there too
    if "steadycert" not in sys.modules:
        spec = spec_from_file_location("steadycert", init)
        assert spec and spec.loader
        sys.modules["steadycert"] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules["steadycert"])
    runpy.run_module(module, run_name="__main__")


if __name__ == "__main__":
    main(*sys.argv[1:])
