"""The process of the `steadycert` command, and of `python -m steadycert`."""

import atexit
import gc

YOUNG_OBJECTS = 50_000  # before the collector looks for cycles


def run() -> None:
    # Imports make many objects and no garbage. Searching them, then and again at exit, is a seventh of a small proof.
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)
    from steadycert.cli import main

    main(prog_name="steadycert")


if __name__ == "__main__":
    run()
