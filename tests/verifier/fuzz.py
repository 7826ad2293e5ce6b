"""Fuzzes the reader and the checks behind it: python -m tests.verifier.fuzz [libFuzzer options].

An input either is the file, or edits a stored certificate. The verifier may only reject it, or state a theorem
that agrees with what is known about that problem; and its time and memory must be in proportion to its budget.
"""

import sys

import atheris
import msgpack

with atheris.instrument_imports(include=["steadycert.verifier"]):
    from steadycert import verifier

from tests.corpus.format2 import proofs
from tests.corpus.verdicts import stored
from tests.samples import FOLDER
from tests.verifier.branches import arcs
from tests.verifier.proportion import watched

HONEST = {name: stored(name) for name in ("heat", "odd", "even", "existence-only", "sharp")}
HONEST |= {name: proofs.stored(name) for name in ("rod", "mass", "free-end", "even-ring", "nonlocal-disk")}
KNOWN = {name: verifier.verify(data) for name, data in HONEST.items()}
BASES = HONEST | {path.stem: path.read_bytes() for path in sorted((FOLDER / "greedy").glob("*.cert"))}
ARCS = {f"arc-{name}": arcs.theorem(name) for name in ("fold", "pitchfork", "zero_branch", "conserved")}
BASES |= {name: msgpack.packb(arcs.document(name.removeprefix("arc-"))) for name in ARCS}
ODDITIES = [
    None,
    True,
    0.5,
    -1,
    0,
    1,
    2,
    2**16,
    2**63,
    "",
    "0",
    "-1",
    "1p-60000",
    "1p60000",
    b"",
    [],
    {},
    ["x"],
    ["pi"],
]
ODDITIES += [["var", 0, 1], ["call", "log", ["x"]], ["div", ["pi"], ["var", 0, 0]], ["pow", ["x"], ["num", "0.5"]]]
ODDITIES += [["const", 0], ["integral", 0], ["step", 1, 1], ["dt", ["var", 0, 0]], ["at", ["var", 0, 1], 1]]
# Just within the limits, where only the budget stands in the way.
ODDITIES += [250, 4000, 2**14, -(2**16), "4/3", ["pow", ["add", ["x"], ["call", "cos", ["pi"]]], ["num", "16383"]]]


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def mutated(name, source):
    if source.ConsumeBool():
        data = bytearray(BASES[name])
        for _ in range(source.ConsumeIntInRange(1, 4)):
            data[source.ConsumeIntInRange(0, len(data) - 1)] = source.ConsumeIntInRange(0, 255)
        return bytes(data)
    certificate = msgpack.unpackb(BASES[name])
    everywhere = list(places(certificate))
    for _ in range(source.ConsumeIntInRange(1, 3)):
        (node, key), (donor, other) = source.PickValueInList(everywhere), source.PickValueInList(everywhere)
        value = source.PickValueInList(ODDITIES) if source.ConsumeBool() else donor[other]
        node[key] = msgpack.unpackb(msgpack.packb(value))
    return msgpack.packb(certificate)


def check(data):
    source = atheris.FuzzedDataProvider(data)
    name = source.PickValueInList([*BASES, None])
    try:
        theorem = watched(mutated(name, source) if name else data[:-1])
    except verifier.Rejected as error:
        assert str(error).isprintable()
        return
    assert str(theorem).startswith("VERIFIED") and theorem.to_json()["verified"]
    if name in ARCS and theorem.problem == ARCS[name].problem:
        # An edit may shorten the arc or blur an event, but may prove no new one.
        for event in (event for event in theorem.events if event.kind not in ("undecided", "crossing")):
            assert any(own.kind == event.kind and own.parameter.overlaps(event.parameter) for own in ARCS[name].events)
        assert set(theorem.morse_indices or []) <= {None, *ARCS[name].morse_indices}
    if name in KNOWN and theorem.problem == KNOWN[name].problem:
        assert theorem.morse_index in (None, KNOWN[name].morse_index)
        assert theorem.evaluate(0, 0, 1).overlaps(KNOWN[name].evaluate(0, 0, 1))


if __name__ == "__main__":
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
