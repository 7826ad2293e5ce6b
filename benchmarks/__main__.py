"""python -m benchmarks [PART...]: print the tables of docs/benchmarks.md. It wants two idle cores."""

from argparse import ArgumentParser
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from benchmarks import branch, columns, layers, paper, stiff, sweep
from benchmarks.commands import Row, bytecode_cached


def table(release: Path | None) -> dict[str, Callable[[], Iterable[Row]]]:
    return {
        "paper": partial(paper.rows, release),
        "prove": layers.prove_rows,
        "verify": layers.verify_rows,
        "large": layers.large_rows,
        "stiff": stiff.stiffness_rows,
        "segments": stiff.layers_rows,
        "workers": stiff.worker_rows,
        "peer": stiff.peer_rows,
        "arb": columns.arb_rows,
        "sweep": sweep.rows,
        "branch": branch.rows,
    }


def main() -> None:
    known = [*table(None), "projection"]
    parser = ArgumentParser(prog="python -m benchmarks", description="Speed, as ratios within one run.")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(known)}; by default, all")
    parser.add_argument("--release", type=Path, help="a checkout of the first release, to compare `paper` with")
    arguments = parser.parse_args()
    if not set(parts := arguments.parts or known) <= set(known):
        parser.error(f"the parts are: {', '.join(known)}")
    if arguments.release and not (arguments.release / "steadycert").is_dir():
        parser.error(f"{arguments.release} is not a checkout: it has no folder steadycert")
    print("| measure | target | measured |\n| --- | --- | --- |")
    with bytecode_cached():
        for name, rows in table(arguments.release).items():
            for row in rows() if name in parts else ():
                print("| " + " | ".join(row) + " |", flush=True)
    if "projection" in parts:
        print("\nA projection for z = 64, not a measurement:\n", *columns.projection(), sep="\n")


if __name__ == "__main__":
    main()
