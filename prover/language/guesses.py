from pathlib import Path
from typing import Any

from prover.job import Guess
from prover.language.conditions import Setting
from prover.language.keys import by_unknown
from prover.language.parser import parse_expression
from prover.language.trees import finished


def read_guesses(given: Any, setting: Setting, folder: Path) -> tuple[Guess | None, ...]:
    entries = by_unknown(given or {}, "[guess]", setting.unknowns)
    return tuple(
        Guess(finished(parse_expression(entries[name], "guess", setting.scope))) if name in entries else None
        for name in setting.unknowns
    )
