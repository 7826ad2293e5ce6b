"""`python -m steadycert`, the same as the `steadycert` command."""

from steadycert.cli import main

if __name__ == "__main__":
    main(prog_name="steadycert")
