"""Run column blocks, here or in child processes. Children are fresh interpreters: no fork, no import of __main__."""

import copyreg
import pickle
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from queue import SimpleQueue
from subprocess import DEVNULL, PIPE, Popen
from typing import Any, NamedTuple

from flint import arb, ctx, fmpz_poly

Task = tuple[str, range]
Progress = Callable[[str, int, int], None]
FEW_COLUMNS = 1000
# A child has its parent's search path, in the same order, and loads this very package by its file.
CHILD = f"""
import sys
name, file, *sys.path[:] = sys.argv[1:]
from importlib.util import module_from_spec, spec_from_file_location
spec = spec_from_file_location(name, file)
sys.modules[name] = module_from_spec(spec)
spec.loader.exec_module(sys.modules[name])
from {__name__} import serve
serve()
"""

copyreg.pickle(arb, lambda x: (arb, (x.mid().man_exp(), x.rad().man_exp()) if x.is_finite() else ("nan",)))
copyreg.pickle(fmpz_poly, lambda poly: (fmpz_poly, (list(map(int, poly.coeffs())),)))


def compute(columns: Any, task: Task) -> list[Any]:
    with ctx.workprec(columns.precision(*task)):
        return getattr(columns, task[0])(task[1])


def serve() -> None:
    ctx.prec, columns = pickle.load(sys.stdin.buffer)
    while True:  # until the parent ends this process, or its own end closes the pipe
        pickle.dump(compute(columns, pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()


def in_children(columns: Any, tasks: list[Task], jobs: int) -> Iterator[list[Any]]:
    package = sys.modules[__name__.partition(".")[0]]
    command = [sys.executable, "-B", "-c", CHILD, package.__name__, str(package.__file__), *map(str, sys.path)]
    idle: SimpleQueue[tuple[Any, bytes]] = SimpleQueue()
    children, setup, threads = [], pickle.dumps((ctx.prec, columns)), ThreadPoolExecutor(jobs)

    def ask(task: Task) -> list[Any]:
        child, greeting = idle.get()
        try:
            child.stdin.writelines([greeting, pickle.dumps(task)])
            child.stdin.flush()
            return pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError("a verifier process died, perhaps for lack of memory; try fewer jobs") from None
        finally:
            idle.put((child, b""))

    try:
        for _ in range(jobs):
            children.append(Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL))
            idle.put((children[-1], setup))
        yield from threads.map(ask, tasks)
    finally:
        for child in children:
            child.kill()
        threads.shutdown(cancel_futures=True)
        for child in children:
            child.communicate()


class Workers(NamedTuple):
    jobs: int
    progress: Progress | None

    def run(self, stage: str, columns: Any, tasks: list[Task]) -> dict[str, list[Any]]:
        """For each method, its results for all its columns in order."""
        answers: Any = (compute(columns, task) for task in tasks)
        if self.jobs > 1 and sum(len(numbers) for _, numbers in tasks) > FEW_COLUMNS:
            answers = in_children(columns, tasks, min(self.jobs, len(tasks)))
        results: dict[str, list[Any]] = {method: [] for method, _ in tasks}
        with closing(answers):
            for done, ((method, _), answer) in enumerate(zip(tasks, answers, strict=True), 1):
                results[method] += answer
                if self.progress:
                    self.progress(stage, done, len(tasks))
        return results
