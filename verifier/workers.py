"""Runs tasks, here or in child processes. Children are fresh interpreters: no fork, and no import of __main__."""

import copyreg
import io
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from queue import SimpleQueue
from subprocess import DEVNULL, PIPE, Popen
from typing import IO, Any, NamedTuple

from flint import arb, ctx, fmpz_mat, fmpz_poly

from .rules import Budget, Rejected, budget_in_force
from .statement.terms import Term, walk

Progress = Callable[[str, int, int], None]
FEW_COLUMNS = 500  # they are not worth starting processes for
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
copyreg.pickle(fmpz_mat, lambda a: (fmpz_mat, (a.nrows(), a.ncols(), list(map(int, a.entries())))))


class Job(NamedTuple):
    """Each task runs on its own copy of the budget as it stood at the start, so its cost is the same anywhere."""

    function: Callable[[Any, Any], Any]
    shared: Any
    budget: Budget
    precision: int

    def run(self, task: Any) -> tuple[Any, float]:
        with ctx.workprec(self.precision):
            return self.budget.trial(lambda: self.function(self.shared, task))


def packed(job: Job) -> bytes:
    """Terms go ahead of the job, operands first, since their graph can be deeper than pickle's recursion."""
    places: dict[Term, int] = {}

    class Packer(pickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            return (term_at, (places.setdefault(value, len(places)),)) if type(value) is Term else NotImplemented

    body = io.BytesIO()
    Packer(body).dump(job)
    return pickle.dumps((walk(places), list(places))) + body.getvalue()


def term_at(place: int) -> Term:
    """Stands in a packed job for the term at this place of the list before it."""
    raise NotImplementedError


def unpacked(stream: IO[bytes]) -> Job:
    _, terms = pickle.load(stream)

    class Unpacker(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            return terms.__getitem__ if name == term_at.__name__ else super().find_class(module, name)

    return Unpacker(stream).load()


def serve() -> None:
    job = unpacked(sys.stdin.buffer)
    while True:  # until the parent ends this process, or its own end closes the pipe
        task = pickle.load(sys.stdin.buffer)
        answer: Any
        try:
            answer = job.run(task)
        except Rejected as error:
            answer = error
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


def in_children(job: Job, tasks: Sequence[Any], count: int) -> Iterator[tuple[Any, float]]:
    package = sys.modules[__name__.partition(".")[0]]
    command = [sys.executable, "-B", "-c", CHILD, package.__name__, str(package.__file__), *map(str, sys.path)]
    idle: SimpleQueue[tuple[Any, bytes]] = SimpleQueue()
    children = []
    threads = ThreadPoolExecutor(count)

    def ask(task: Any) -> tuple[Any, float]:
        child, greeting = idle.get()
        try:
            child.stdin.writelines([greeting, pickle.dumps(task)])
            child.stdin.flush()
            answer = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError("a verifier process died, perhaps for lack of memory; try fewer jobs") from None
        finally:
            idle.put((child, b""))
        if isinstance(answer, Rejected):
            raise answer
        return answer

    try:
        for _ in range(count):
            children.append(Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL))
        greeting = packed(job)
        for child in children:
            idle.put((child, greeting))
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

    def map(
        self, stage: str | None, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any], columns: int
    ) -> Iterator[Any]:
        """function(shared, task) for each task in order. They concern so many columns. A named stage is reported."""
        budget = budget_in_force()
        job = Job(function, shared, budget.twin(), ctx.prec)
        count = min(self.jobs, len(tasks)) if columns > FEW_COLUMNS else 1
        answers: Any = in_children(job, tasks, count) if count > 1 else (job.run(task) for task in tasks)
        with closing(answers):
            for done, (answer, work) in enumerate(answers, 1):
                budget.spend(work)
                if self.progress and stage:
                    self.progress(stage, done, len(tasks))
                yield answer
