"""Small branch certificates that ask for much, each aimed at one computation."""

from tests.corpus.forgeries import edited
from tests.verifier.branches.arcs import document, walled

PIECE = "branch.pieces.0"
STATE = f"{PIECE}.solution.segments.0.state"


def alone(name, number, changes):
    arc = document(name)
    arc["branch"] |= {"pieces": [arc["branch"]["pieces"][number]], "ends": [None, None], "events": None}
    return edited(arc, changes | {"branch.morse_indices": None})


def with_layers(data):
    """Tiny coefficients up to the highest degree in s."""
    return lambda series: series | {"higher": (series.get("higher", []) + [[1, data]] * 256)[:256]}


def wavy(series):
    """The last mode makes mu cross the axis 256 times."""
    width = series["width"]
    return series | {"data": series["data"].ljust(256 * width, b"\0") + (2**50).to_bytes(width, "little")}


LONG = {f"{PIECE}.degree": 256, f"{PIECE}.column_degree": 256}
FUNCTIONS = walled("u_t = u_xx + p - u^2 + 1e-40*(log(3 + u) + 1/(3 + p) + sin(u) + exp(p))")

GREEDY = {
    "state-of-high-degree": lambda: alone("fold", 1, LONG | {f"{STATE}.0.1": with_layers(b"\1" * 40)}),
    "parameter-of-high-degree": lambda: alone(
        "fold", 1, LONG | {f"{STATE}.1.0": with_layers(b"\1"), f"{PIECE}.eta": "1025/1024"}
    ),
    "functions-of-high-degree": lambda: alone("fold", 1, LONG | {"problem": FUNCTIONS}),
    "wide-ellipse": lambda: alone("fold", 1, LONG | {f"{PIECE}.eta": "1p60", "problem": FUNCTIONS}),
    "high-precision": lambda: alone(
        "fold", 1, {f"{PIECE}.arithmetic.precision": 2**14, f"{STATE}.1.0": with_layers(b"\1")}
    ),
    "many-windows": lambda: alone(
        "zero_branch", 1, {f"{PIECE}.stability.mu.0.0": wavy, f"{PIECE}.eta": "1048577/1048576"}
    ),
    "wavy-columns-at-high-precision": lambda: alone(
        "hopf",
        0,
        {
            f"{PIECE}.stability.mu": lambda mu: [
                [re | {"data": re["data"].ljust(256 * re["width"], b"\1")}, im] for re, im in mu
            ],
            f"{PIECE}.arithmetic.precision": 2**13,
        },
    ),
    "long-functional": lambda: alone(
        "fold",
        1,
        {
            f"{PIECE}.functional.terms": lambda terms: (
                terms + [[0, -1, 0, 1, f"1/{k}"] for k in range(10**9, 10**9 + 5000)]
            )
        },
    ),
    "many-pieces": lambda: edited(
        alone("zero_branch", 0, {f"{PIECE}.stability": None}), {"branch.pieces": lambda pieces: pieces * 1500}
    ),
}
