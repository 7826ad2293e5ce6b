"""Read TOML with exact floats, forgiving the quotes that people leave out."""

import json
import logging
import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.files import decode
from steadycert.prover.language.keys import keyword
from steadycert.prover.language.limits import MAX_DIGITS, MAX_FILE_BYTES
from steadycert.prover.language.messages import Place, printable, quoted

MAX_REPAIRS = 300
# These have the same byte in the Western, Central European, Greek and Cyrillic code pages of Windows, or no other use.
SAFE_IN_ANY_CODE_PAGE = "‘’“”–·×µ²³´\xa0"
TOO_DEEP = "the lists or tables of the file are nested too deeply."
_LONG_DOTTED_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]{0,99}+"|'[^'\n]{0,99}+')[ \t]*+){30}""")
_KEY = r""""[^"]*"|'[^']*'|[^\W\d][\w -]*?(?:[(\[][\w, ]*[)\]])?"""
_ASSIGNMENT = re.compile(rf"\s*(?P<table>(?:[A-Za-z_]+\.)?)(?P<key>{_KEY})\s*=(?!=)\s*(?P<value>.*)")


def read_toml_bytes(data: bytes) -> dict[str, Any]:
    text, guessed = decode(data)
    document = read_toml(text)
    if guessed:
        for string in _strings({key: value for key, value in document.items() if keyword(key) != "title"}):
            if any(not c.isascii() and c not in SAFE_IN_ANY_CODE_PAGE for c in string):
                raise ProblemError(
                    f"the file is not in UTF-8, and the meaning of {quoted(string)} depends on its code page. "
                    "Save it as UTF-8, or spell Greek letters out."
                )
        if not all(string.isascii() for string in _strings(document)):
            _warn_once()
    return document


@cache
def _warn_once() -> None:
    logging.getLogger(__name__).warning("warning: the problem file is not in UTF-8, and was read as Windows-1252.")


def _strings(value: object) -> Iterator[str]:
    pending = [value]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            yield item
        elif isinstance(item, Mapping | list):
            pending += [*item, *item.values()] if isinstance(item, Mapping) else item


def _loads(text: str) -> dict[str, Any]:
    """Floats stay the text that was typed."""
    return tomllib.loads(text, parse_float=lambda typed: typed.replace("_", ""))


def read_toml(text: str) -> dict[str, Any]:
    if len(text) > MAX_FILE_BYTES:
        raise ProblemError(f"the problem is too large; the limit is {MAX_FILE_BYTES >> 20} MB.")
    if _LONG_DOTTED_KEY.search(text):  # tomllib takes quadratic time on these
        raise ProblemError(TOO_DEEP)
    typed = text.lstrip("\ufeff").replace("\r\n", "\n").split("\n")
    lines = list(typed)
    repairs = min(MAX_REPAIRS, 2 * MAX_FILE_BYTES // (len(text) + 1))  # each costs a pass over the text
    while True:
        try:
            return _loads("\n".join(lines) + "\n")
        except tomllib.TOMLDecodeError as error:
            where = re.fullmatch(r"(?s)(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", str(error))
            cause = printable(where[1] if where else str(error))[:200]
            if where is None or where[2] is None or int(where[2]) > len(lines):
                raise ProblemError(f"not valid TOML: {cause}; a quote or a bracket is never closed.") from None
            index, column = int(where[2]) - 1, int(where[3]) - 1
            repaired = _repaired(lines[index]) if repairs > 0 and lines[index] == typed[index] else None
            if repaired is None:
                column = min(column, len(typed[index])) if lines[index] == typed[index] else 0
                raise Place(f"line {index + 1}", typed[index], column, column + 1).error(_advice(cause)) from None
            lines[index], repairs = repaired, repairs - 1
        except RecursionError:
            raise ProblemError(TOO_DEEP) from None
        except ValueError:
            raise ProblemError(f"a number has too many digits; the limit is {MAX_DIGITS}.") from None


def _advice(cause: str) -> str:
    if "overwrite" in cause or "twice" in cause:
        return "this key or table is given twice."
    return f'not valid TOML ({cause}). Write `key = "text"` or `key = ["text", "text"]`, with plain double quotes.'


def _repaired(line: str) -> str | None:
    """`λ = .5`, `domain = [0, 4*pi]` or a text with u" in it as valid TOML, where the line has only one reading."""
    line = line.replace("\xa0", " ")
    match = _ASSIGNMENT.fullmatch(line) if len(line) < 2000 else None
    if match is None:
        if line.startswith("```"):  # copied from a manual
            return ""
        return line if re.fullmatch(r"\s*(\[[\w ]+\]\s*(#.*)?)?", line) else None
    key = match["key"] if match["key"][0] in "\"'" else _string(match["key"])
    key, value = match["table"] + key, match["value"].strip()
    if _is_valid(value):
        return f"{key} = {value}"
    value = value.partition("#")[0].strip().removesuffix(";")
    if value[:1] != "[":
        item = _item(value)
        return item and f"{key} = {item}"
    items = [_item(item.strip()) for item in value[1:-1].split(",")]
    return f"{key} = [{', '.join(map(str, items))}]" if value.endswith("]") and all(items) else None


def _item(value: str) -> str | None:
    if len(value) > 1 and value[0] + value[-1] in ('""', "''", "“”", "‘’", "„“"):
        return None if value.startswith(('"""', "'''")) else _string(value[1:-1])
    return _string(value) if value and value[0] not in "\"'“‘[{" else None


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _is_valid(value: str) -> bool:
    try:
        _loads(f"key = {value}")
    except (ValueError, RecursionError):
        return False
    return True
