"""`steadycert.verify` and `verify_all`: from certificates, bundles and folders to verified results."""

import io
import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, BinaryIO

from steadycert.arc import Arc, certified
from steadycert.certs.entries import Contents, Entry, Proved, read_limited
from steadycert.certs.errors import RequestError
from steadycert.certs.folder_kinds import kind_of
from steadycert.certs.sweep_index import swept_in
from steadycert.result import Result
from steadycert.verifier import BranchTheorem, Limits, Rejected, same_problem
from steadycert.verifier import verify as check_certificate
from steadycert.verifier.rules import Budget
from steadycert.verifier.statement.comparison import check_is_number
from steadycert.verifier.statement.reader import read_problem

PathLike = str | os.PathLike[str]
Source = PathLike | bytes | Result | Arc
# A Result or an Arc, as the certificate decides. Written so, a program that knows its file needs no cast.
Verified = Result | Any
Problem = PathLike | Mapping[str, Any]
Progress = Callable[[str, int, int], None]

DEFAULT_LIMITS = Limits()
ZIP_START = b"PK"  # no certificate starts so: its first byte marks a map
GENERIC = 0.6180339  # a place in a range where nothing is likely to cancel
CURVED = "a switch in this problem is not linear in {}, and could enter the interval or turn round unseen"
READINGS = 16  # of a problem file, inside the range of a branch


@contextmanager
def opened(source: Source, limits: Limits) -> Iterator[Contents]:
    """The certificates in `source`, whose kind is told by its contents and not by its name."""
    if isinstance(source, str | os.PathLike):
        if os.path.isdir(source):
            yield _folder_contents(Path(source), limits)
            return
        if os.path.isfile(source):  # a bundle may be too large to hold in memory
            with open(source, "rb") as file:
                if file.read(len(ZIP_START)) == ZIP_START:
                    yield _zip_contents(file, limits)
                    return
        data = read_limited(source, limits)
    elif isinstance(source, bytes | bytearray | memoryview | Result | Arc):
        data = bytes(source)
    else:
        raise TypeError(f"expected a path, bytes, a Result or an Arc, not {type(source).__name__}")
    if data.startswith(ZIP_START):
        yield _zip_contents(io.BytesIO(data), limits)
    else:
        yield Contents([Entry("", lambda: data)])


def _zip_contents(file: BinaryIO, limits: Limits) -> Contents:
    from steadycert.certs.bundle.members import Zipped
    from steadycert.certs.bundle.reading import bundle_contents

    return bundle_contents(Zipped(file, limits))


def _folder_contents(folder: Path, limits: Limits) -> Contents:
    from steadycert.certs.bundle.members import Unpacked, unpacked_bundle
    from steadycert.certs.bundle.reading import bundle_contents

    if root := unpacked_bundle(folder):
        return bundle_contents(Unpacked(root, limits))
    if kind := kind_of(folder):
        return kind.opened(folder, limits)
    raise RequestError(
        f"{folder} is a folder, but not that of a sweep, with index.json, of a branch, with branch.json, or of a "
        "bundle, with manifest.json and SHA256SUMS; name the certificates themselves"
    )


def _check_problem_file(text: str, theorem: Proved, limits: Limits) -> None:
    """Raises Rejected unless `text`, from a bundle, states the problem of `theorem`."""
    from steadycert.prover.errors import ProblemError
    from steadycert.prover.language import parse_job

    try:
        same_problem(theorem, parse_job(text).problem.statement(), limits)
    except (ProblemError, Rejected) as error:
        raise Rejected(f"[problem-file] the bundle's problem file does not match its certificate: {error}") from None


class Wanted:
    """The referee's problem. Its guess is not read: a referee may lack the samples."""

    def __init__(self, problem: Problem) -> None:
        if isinstance(problem, str | os.PathLike) and Path(problem).is_fifo():  # a sweep reads it more than once
            problem = tomllib.loads(Path(problem).read_text(encoding="utf-8-sig"))
        self.problem = problem
        self.curved: set[str] = set()
        self.statement = self.read({})

    def read(self, parameters: dict[str, str]) -> dict[str, Any]:
        """The problem as a certificate would store it."""
        from steadycert.prover.language import load_job

        job = load_job(self.problem, parameters=parameters, guess=0)
        self.curved |= set(job.curved)
        return job.problem.statement()

    def at(self, name: str, value: str) -> dict[str, Any]:
        """It is read anew, since a parameter's value may decide whether there is a jump, a point or a centre."""
        from steadycert.prover.errors import ProblemError

        try:
            return self.read({name: value})
        except ProblemError as error:
            raise Rejected(f"[other-problem] this problem cannot have {name} = {value:.40}: {error}") from None

    def along(self, theorem: BranchTheorem, name: str, limits: Limits) -> list[dict[str, Any]]:
        """The problem at values of the branch's parameter. A switch may lie inside the interval at only some."""
        budget = Budget(limits, 0)
        check_is_number(read_problem(self.statement, budget), name, budget)
        return [self.at(name, value) for value in _values_along(theorem)]


def _values_along(theorem: BranchTheorem) -> list[str]:
    """The least and the greatest value of the parameter, and others evenly between. It may turn inside a window."""
    places = [*theorem.printed_ends, *(event.printed_parameter for event in theorem.events)]
    values = [Decimal(place.mid) for place in places]
    for number, piece in enumerate(theorem.pieces):
        inside = (piece.start + (piece.stop - piece.start) * (k + GENERIC) / READINGS for k in range(READINGS))
        values += [Decimal(theorem.state(number, s).parameter.mid().str(15, radius=False)) for s in inside]
    low, high = min(values), max(values)
    between = (low + (high - low) * (k + Decimal(str(GENERIC))) / READINGS for k in range(READINGS))
    return list(map(str, (low, high, *between)))


def wanted_problem(problem: Problem | None) -> Wanted | None:
    return None if problem is None else Wanted(problem)


@dataclass(frozen=True)
class Checker:
    """Verifies entries with one set of options."""

    wanted: Wanted | None
    jobs: int
    limits: Limits
    progress: Progress | None = None

    def __call__(self, entry: Entry) -> Result | Arc:
        """Raises Rejected unless the certificate is valid, and all that is said about it is true."""
        if self.jobs < 1:
            raise RequestError("jobs must be at least 1")
        data = entry.read()
        theorem = check_certificate(data, jobs=self.jobs, limits=self.limits, progress=self.progress)
        self.claims(entry, theorem)
        return certified(data, theorem, self.compare(entry, theorem), self.limits)

    def claims(self, entry: Entry, theorem: Proved) -> None:
        for claim in entry.claims:
            claim(theorem)
        if entry.problem_file:
            _check_problem_file(entry.problem_file(), theorem, self.limits)

    def compare(self, entry: Entry, theorem: Proved) -> tuple[str, ...]:
        """Compares the theorem with the wanted problem, and returns the parameters whose values there were left out."""
        if not self.wanted:
            return ()
        if isinstance(theorem, BranchTheorem):
            name = swept_in(self.wanted.statement, theorem.parameter, "branch")
            for statement in self.wanted.along(theorem, name, self.limits):
                same_problem(theorem, statement, self.limits)
            if name in self.wanted.curved:
                raise Rejected(f"[other-problem] {CURVED.format(name)}, so it cannot be compared along a branch")
            return (name,)
        if entry.swept:
            name = swept_in(self.wanted.statement, entry.swept)
            if entry.frees_swept:
                same_problem(theorem, self.wanted.at(name, theorem.parameters[entry.swept]), self.limits)
                return (name,)
        same_problem(theorem, self.wanted.statement, self.limits)
        return ()

    def named(self, entry: Entry, path: Path | None = None) -> Result | Arc:
        """As a call, with a rejection that says which certificate it is about."""
        try:
            return self(entry)
        except Rejected as error:
            name = path / entry.name if path else entry.name
            raise type(error)(f"{error} (in {name})" if name else str(error)) from None


def verify(
    certificate: Source,
    *,
    problem: Problem | None = None,
    jobs: int = 1,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Verified:
    """Recompute every bound of `certificate`, given as a path, bytes or a Result, and return its theorem.

    The theorem is a Result, or for the certificate of a branch an Arc, whose parameter `problem` leaves free.
    With `problem`, a problem file or a mapping with its keys, the theorem must also be about that problem. `jobs`
    processes share the columns, `Limits(factor)` raises the limits on size and work, and `progress(stage, done, total)`
    is called as blocks of columns finish.

    Raises Rejected (NewerFormat if only a later steadycert can tell), ProblemError or OSError.
    """
    check = Checker(wanted_problem(problem), jobs, limits, progress)
    with opened(certificate, limits) as contents:
        if contents.entries[0].name:
            raise RequestError(
                "one certificate is needed here, and this is a bundle or a folder (in Python, verify_all checks those)"
            )
        return check(contents.entries[0])


def verify_all(
    source: Source,
    *,
    problem: Problem | None = None,
    jobs: int = 1,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> dict[str, Verified]:
    """Verify a bundle, zipped or not, or the folder of a sweep or a branch, and return each result by name.

    Raises Rejected at the first certificate, sum, problem file or line of an index that is wrong. In a sweep's folder,
    the swept parameter must be one of `problem`, and takes each point's value: the result's `uncompared` names it.
    A certificate on its own is returned under its id.
    """
    check = Checker(wanted_problem(problem), jobs, limits, progress)
    with opened(source, limits) as contents:
        results = [(entry.name, check.named(entry)) for entry in contents.entries]
    return {name or result.id: result for name, result in results}
