"""The paper's three cases as whole commands, where start-up is most of the time."""

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.commands import EXAMPLES, Row, command, seconds

REPEATS = 4


def _times(checkout: Path, name: str, output: Path) -> tuple[float, float]:
    """Of `prove` and of `verify`, by the code of this checkout."""

    def run(*arguments: object) -> float:
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        return seconds(
            lambda: subprocess.run(command(*arguments), check=True, capture_output=True, cwd=checkout, env=environment)
        )

    return run("prove", EXAMPLES / f"{name}.toml", "--digits", 30, "-o", output), run("verify", output)


def rows(release: Path | None) -> Iterator[Row]:
    checkouts = [release.resolve(), EXAMPLES.parent] if release else [EXAMPLES.parent]
    with TemporaryDirectory() as folder:
        for name in ("toy", "ks-1", "ks-100"):
            output = Path(folder, f"{name}.cert")
            # In turns, so that a change in the machine's load meets both.
            runs = [[_times(checkout, name, output) for checkout in checkouts] for _ in range(REPEATS)]
            *before, now = ([min(own) for own in zip(*times, strict=True)] for times in zip(*runs, strict=True))
            measured = f"{now[0]:.2f} s; {now[1]:.2f} s; {output.stat().st_size / 1e3:.0f} kB"
            yield f"{name} to 30 digits: `prove`; `verify`; certificate", "3 s; 0.5 s; 300 kB", measured
            for old in before:
                measured = f"{now[0] / old[0]:.2f}x; {now[1] / old[1]:.2f}x ({old[0]:.2f} s; {old[1]:.2f} s)"
                yield "the two times, against the first release", "<= 1x", measured
