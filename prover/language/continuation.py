"""The [continuation] table."""

from dataclasses import replace

from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Continuation
from steadycert.prover.language.definitions import Definitions
from steadycert.prover.language.keys import table
from steadycert.prover.language.names import Scope
from steadycert.prover.language.parameters import parameter_named
from steadycert.prover.language.parser import parse_constant
from steadycert.prover.language.statement import Statement
from steadycert.prover.language.trees import finished, refusal
from steadycert.prover.system import nodes


def read_continuation(given: object, statement: Statement) -> Continuation:
    entries = table(given, "[continuation]", ("parameter", "start"))
    if len(entries) < 2:
        raise ProblemError('[continuation] needs both `parameter = "NAME"` and `start = VALUE`, where it is easy.')
    setting, here = statement.typed, statement.typed.definitions
    name = parameter_named(entries["parameter"], list(here.constants))
    start = parse_constant(entries["start"], "start of [continuation]", Scope())
    try:
        changed = [replace(one, body=start) if one.name == name else one for one in here.parameters.values()]
        there = Definitions(changed, here.starts)
        for end in setting.domain:
            there.check(end, at_starts=True)
        for side in (side for equation in statement.equations for side in equation):
            there.check(side)
    except ProblemError as error:
        raise ProblemError(f"at the start of [continuation], in {error}") from None
    slopes = [
        nodes.partial(setting.steady(equation), nodes.node("var", *top))
        for equation, top in zip(statement.equations, setting.orders.items(), strict=True)
    ]
    turns = any(here.compare(slope) not in (0, there.compare(slope)) for slope in slopes if here.is_constant(slope))
    if turns or there.compare(*setting.domain) >= 0:
        raise refusal(start, "at this value the interval is empty, or the diffusion is zero or backward.")
    return Continuation(name, finished(start))
