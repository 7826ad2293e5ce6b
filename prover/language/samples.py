"""Read a table of samples as MATLAB, numpy, pandas or a spreadsheet saves it."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.files import decode
from steadycert.prover.language.keys import resolved
from steadycert.prover.language.limits import MAX_SAMPLES
from steadycert.prover.language.messages import counted, not_among, quoted
from steadycert.prover.language.options import whole_number
from steadycert.prover.language.tokens import MINUS_SIGNS

Cell = tuple[int, str]  # its line, and its text

_NUMBER = re.compile(r"[-+]?(?:[0-9][0-9.,]*|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_STARTS_WITH_NUMBER = re.compile(r"""[\s;,|"']*[-+]?[.,]?[0-9][0-9.,eEdD+-]*["']?\s*(?:[;,|\s]|$)""")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


@dataclass(frozen=True)
class Table:
    """Columns of cells, and the names above them if there are any. Only the columns in use need be numbers."""

    columns: list[list[Cell]]
    header: list[str]

    def _named(self, name: object) -> int | None:
        # A heading may carry an argument or a unit, as in u(x) or T [K].
        headings = [re.split(r"[(\[]", heading)[0].strip() for heading in self.header]
        for candidates in (self.header, headings):
            if found := resolved(name, candidates):
                return candidates.index(found)
        return None

    def pairs(self, unknown: str, unknowns: Sequence[str], column: object) -> list[tuple[float, float]]:
        """(x, value) for one unknown. `column` is the user's choice, by heading or counted from 1."""
        x = self._named("x")
        if x is None:
            x = int(len(self.columns) > 2 and self.header[:1] == [""])  # pandas writes an index with no heading
        others = [index for index in range(len(self.columns)) if index != x and self.header[index : index + 1] != [""]]
        if column is not None:
            chosen = self._named(column)
            if chosen is None and not str(column).strip().isdigit():
                raise not_among(column, "a heading of the file", self.header)
            chosen = whole_number("column", column, 1, len(self.columns)) - 1 if chosen is None else chosen
        elif (named := self._named(unknown)) is not None:
            chosen = named
        elif len(others) in (1, len(unknowns)) and all(self._named(name) is None for name in unknowns):
            chosen = others[unknowns.index(unknown) if len(others) > 1 else 0]
        else:
            raise ProblemError(
                f"there are {len(self.columns)} columns, and none is headed {unknown}. Add a header, or choose one, "
                f'as in {unknown} = {{ samples = "FILE", column = 2 }}. Decimal commas need semicolons between cells.'
            )
        _check_commas(self.columns[x] + self.columns[chosen])
        return [(_number(*a), _number(*b)) for a, b in zip(self.columns[x], self.columns[chosen], strict=True)]


def read_table(data: bytes) -> Table:
    text = re.sub(f"[{MINUS_SIGNS}]", "-", decode(data)[0]).translate(_FULL_WIDTH)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t\xa0;,|"')]
    if len(lines) > MAX_SAMPLES:
        raise ProblemError(f"there are too many rows; the limit is {MAX_SAMPLES}.")
    last = [line[:2000] for _, line in lines[-200:]]
    delimiter = _delimiter([line for line in last if _STARTS_WITH_NUMBER.match(line)] or last)
    preamble: list[list[str]] = []
    rows: list[tuple[int, list[str]]] = []
    for number, line in lines:
        cells = _cells(line, delimiter, number)
        filled = [cell for cell in cells if cell]
        comment = re.match(r"\s*(#(?![A-Z/0]+[!?,;\t])|%|```)", line)  # but #N/A and #REF! are cells
        # Above the header a line may be a title with a number in it; below, it is data even if damaged.
        telling = filled if preamble and "x" in map(str.lower, preamble[-1]) else filled[:1] * (len(filled) > 1)
        if not rows and (comment or not any(map(_NUMBER.fullmatch, telling))):
            preamble.append(cells)
        elif not comment and cells not in preamble[-5:]:
            rows.append((number, cells))
    if len(rows) < 2:
        raise ProblemError("expected at least two rows of numbers, each with x and then the values.")
    margin = min(next((i for i, cell in enumerate(cells) if cell), 0) for _, cells in rows)
    _check_lengths(rows)
    values = [[(number, cell) for cell in cells[margin:]] for number, cells in rows]
    headers = [cells[margin:] for cells in preamble if len(cells) == len(rows[0][1])]
    header = next((cells for cells in headers if "x" in map(str.lower, cells)), headers[0] if headers else [])
    if not header and len(values) < len(values[0]):
        return Table(values, [])  # x along the first row, as MATLAB's solvers return it
    return Table([list(column) for column in zip(*values, strict=True)], header)


def _delimiter(lines: Sequence[str]) -> str:
    text = "\n".join(re.sub('"[^"]*"', "0", line.partition("#")[0]).strip(" \t;,") for line in lines)
    for delimiter in ";\t|":
        if delimiter in text and not (delimiter == "\t" and re.search(r",\s", text)):
            return delimiter
    spaced = all(re.search(r"[0-9] +[-+.0-9]", line) for line in text.split("\n"))
    return "," if "," in text and not spaced else " "


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    line = re.split(r"\s#", line.lstrip("#% \xa0"))[0].rstrip(" \t;,")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        raise ProblemError(f"line {number} cannot be read as a row of a table.") from None
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _check_commas(everything: Sequence[Cell]) -> None:
    commas = [(number, cell) for number, cell in everything if "," in cell]
    if commas and (
        any("." in cell for _, cell in everything) or all(_COULD_BE_THOUSANDS.fullmatch(cell) for _, cell in commas)
    ):
        raise ProblemError(
            f"line {commas[0][0]}: the comma in {quoted(commas[0][1])} may be a decimal mark or separate thousands. "
            "Save the numbers with decimal points and no separators."
        )


def _check_lengths(rows: Sequence[tuple[int, list[str]]]) -> None:
    for number, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise ProblemError(
                f"line {number} has {counted(len(cells), 'cell')}, but line {rows[0][0]} has {len(rows[0][1])}. "
                "Every row needs x and all its values; decimal commas need semicolons between cells."
            )


def _number(line: int, cell: str) -> float:
    text = cell.replace(",", ".").lower().replace("d", "e")
    if not _NUMBER.fullmatch(text) or text.count(".") > 1 or not math.isfinite(float(text)):
        raise ProblemError(f"line {line}: {quoted(cell) if cell else 'an empty cell'} is not a finite number.")
    return float(text)
