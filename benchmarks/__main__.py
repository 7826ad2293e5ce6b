"""python -m benchmarks [PART...]: print the table of docs/benchmarks.md. It wants two idle cores."""

import sys

from benchmarks import branch, columns, commands, sweep

TABLE = {
    "paper": commands.paper_rows,
    "layers": commands.layers_rows,
    "arb": columns.arb_rows,
    "workers": columns.worker_rows,
    "sweep": sweep.rows,
    "branch": branch.rows,
}


def main(parts: list[str]) -> None:
    known = [*TABLE, "projection"]
    if not set(parts) <= set(known):
        sys.exit(f"the parts are: {', '.join(known)}")
    print("| measure | target | measured |\n| --- | --- | --- |")
    for name, rows in TABLE.items():
        for row in rows() if name in (parts or known) else ():
            print("| " + " | ".join(row) + " |", flush=True)
    if "projection" in (parts or known):
        print("\nA projection for z = 64, not a measurement:\n", *columns.projection(), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
