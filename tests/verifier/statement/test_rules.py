"""Each rule about a statement refuses what it is there for, and hostile statements cost little."""

import copy

import pytest

from steadycert.verifier import Rejected
from tests.corpus.forgeries import edited
from tests.verifier.statement.notation import EMPTY, document, failed_rule, lowered_document, problem

JUMP = {"points": {"1/2": "u; u_x"}}
EVEN = {"domain": (-1, 1), "parities": {"u": 1}}
RADIAL = {"equations": "u_t = u_xx + u_x/x", "conditions": "u(1) = 0", "centres": {"u": 1}}


@pytest.mark.parametrize(
    "rule, options",
    [
        ("scope", {"equations": "u_t = u_xxx"}),
        ("scope", {"equations": "u_t = dx(u_xx)"}),
        ("scope", {"equations": "u_t = u_xx + 0*log(dx(u, 3))"}),
        ("scope", {"equations": "dt(u_x) = u_xx"}),
        ("scope", {"equations": "dx(u_t) = u_xx"}),
        ("scope", {"equations": "dt(u_t) = u_xx"}),
        ("scope", {"equations": "dt(integral(0)) = u_xx", "integrals": ["u"]}),
        ("scope", {"equations": "u_t = u_xx + u(0)"}),
        ("scope", {"equations": "u_t = u_xx + a", "parameters": {"a": "u(0)"}}),
        ("scope", {"equations": "u_t = u_xx + step(1, 1)", "points": {"1/2": None}}),
        ("scope", {"equations": "u_t = u_xx + step(0, 1)"}),
        ("scope", {"equations": "u_t = u_xx + integral(0)"}),
        ("scope", {"equations": "u_t = u_xx + g", "parameters": {"g(s)": "s"}}),
        ("scope", {"equations": "u_t = u_xx + g(1, 2)", "parameters": {"g(s)": "s"}}),
        ("scope", {"parameters": {"g(s)": "g(s)"}}),
        ("scope", {"parameters": {"g(s)": "at(s, 0)"}}),
        ("scope", {"parameters": {"a": ["arg", 0]}}),
        ("scope", {"parameters": {"a": ["const", 0]}}),
        ("scope", {"conditions": "u(0) = x; u(1) = 0"}),
        ("scope", {"conditions": "u = 0; u(1) = 0"}),
        ("scope", {"conditions": "u(2) = 0; u(1) = 0"}),
        ("scope", {"conditions": "u_xx(0) = 0; u(1) = 0"}),
        ("scope", {"conditions": "at(dx(u_x), 0) = 0; u(1) = 0"}),
        ("scope", {"conditions": "at(u_t, 0) = 0; u(1) = 0"}),
        ("scope", {"conditions": "at(u(1), 0) = 0; u(1) = 0"}),
        ("scope", {"conditions": "dx(u(0)) = 0; u(1) = 0"}),
        ("scope", {"conditions": "u(0) = step(1, 1); u(2) = 0", **JUMP}),
        ("scope", {"points": {"1/2": "u; u_xx"}}),
        ("scope", {"integrals": ["integral(0)"]}),
        ("scope", {"integrals": ["u_t"]}),
        ("scope", {"domain": (0, "u(0)")}),
        ("scope", {"domain": (0, "integral(0)"), "integrals": ["u"]}),
        ("scope", {"points": {"step(1, 1)": "u; u_x"}}),
        ("expression", {"equations": "u_t = dx(u, 0)"}),
        ("expression", {"equations": "u_t = u_xx + step(1, 0)", **JUMP}),
        ("expression", {"equations": "u_t = u_xx + step(1, 1.0)", **JUMP}),
        ("condition-count", {"conditions": "u(0) = 0"}),
        ("condition-count", RADIAL | {"conditions": "u_x(0) = 0; u(1) = 0"}),
        ("constraint-count", {"constants": ["c"]}),
        ("constraint-count", {"constraints": "u(0) = 0"}),
        ("equation-count", {"equations": "u_t = u_xx; u = 0"}),
        ("jump-count", {"points": {"1/2": "u"}}),
        ("time", {"time": "none"}),
        ("time", {"time": "later"}),
        ("time", {"equations": "0 = u_xx", "time": "given"}),
        ("centre", RADIAL | {"centres": {"u": "0.4"}}),
        ("centre", RADIAL | {"centres": {"u": "pi"}}),
        ("centre", RADIAL | {"domain": ("1e-100", 1)}),
        ("centre", RADIAL | {"orders": {"u": 3}}),
        ("class", {**EVEN, **JUMP}),
        ("class", {**EVEN, **RADIAL}),
        ("class", {"parities": {"u": 0}}),
        ("name", {"variable": "t", "equations": "dt(u) = u_tt"}),
        ("name", {"variable": "xx", "equations": "u_t = u"}),
        ("name", {"variable": "u", "equations": "0 = 0", "conditions": "0 = 0; 0 = 0"}),
        ("name", {"variable": "r", "equations": "u_t = u_rr", "parameters": {"u_rrr": "1"}}),
        ("name", {"variable": "u_t", "equations": "dt(u) = 0"}),
        ("name", {"parameters": {"t": "1"}}),
        ("name", {"constants": ["u_x"]}),
        ("name", {"constants": ["c"], "parameters": {"c": "1"}}),
        ("name", {"parameters": {"integral(s)": "s"}}),
        ("name", {"parameters": {"g(s, s)": "s"}}),
        ("name", {"parameters": {"g(pi)": "1"}}),
        ("name", {"parameters": {"g(u_x)": "1"}}),
    ],
)
def test_a_malformed_problem(rule, options):
    assert failed_rule(problem(**options)) == rule


def test_names_that_cannot_mislead_are_allowed():
    assert failed_rule(problem(parameters=dict.fromkeys(["step", "max", "integral"], "1"), integrals=["u"])) is None
    assert failed_rule(problem("0 = x_tt", "x(0) = 0; x(1) = 0", {"x": 2}, variable="t")) is None
    assert failed_rule(problem("0 = u_xx + t", parameters={"t": "1"})) is None


@pytest.mark.parametrize(
    "name, problem_options, values",
    [("step", JUMP, []), ("integral", {"integrals": ["1"]}, []), ("max", {}, [("max", "1", None, "")])],
)
def test_an_unknown_may_have_the_name_of_an_operator_that_is_not_used(name, problem_options, values):
    plain, using = problem(), problem(**problem_options)
    plain["unknowns"][0]["name"] = using["unknowns"][0]["name"] = name
    assert failed_rule(plain) is None and failed_rule(using, values=values) == "name"


@pytest.mark.parametrize(
    "rule, options",
    [
        ("joints", {"joints": [[], []]}),
        ("joints", {"joints": [["0"]]}),
        ("joints", {"joints": [["1"]]}),
        ("joints", {"joints": [["1/2", "1/2"]]}),
        ("joints", {"joints": [["2/3", "1/3"]]}),
        ("rows", {"rows": [0]}),
        ("rows", {"rows": [0, 0]}),
        ("rows", {"rows": [1, 0]}),
        ("rows", {"rows": [0, 1, 2]}),
        ("rows", {"spectral_rows": [1]}),
        ("perturbations", {"spectral_rows": [0, 1], "perturbations": "some"}),
        ("law-shape", {"laws": [([], "u_x", None)]}),
        ("law-shape", {"laws": [(["1"], "u_x", 1)]}),
        ("value-kind", {"values": [("mean", "u", None, "")]}),
        ("value-kind", {"values": [("point", "u", None, "")]}),
        ("value-kind", {"values": [("max", "u", "0", "")]}),
        ("value-kind", {"values": [("constant", "u", None, "")]}),
        ("scope", {"values": [("max", "u_t", None, "")]}),
        ("scope", {"values": [("max", "u(0)", None, "")]}),
        ("scope", {"values": [("point", "u", "x", "")]}),
    ],
)
def test_malformed_witnesses_of_a_statement(rule, options):
    assert failed_rule(problem(), **options) == rule


@pytest.mark.parametrize(
    "rule, changes",
    [
        ("segment-count", {"solution.joints": [["1/2"]]}),
        ("scale-count", {"solution.segments.0.exponents": [0, 0]}),
        ("state-size", {"solution.segments.0.state": []}),
        ("w-shape", {"solution.segments.0.w": [[EMPTY, EMPTY]]}),
        ("keys", {"solution.segments.0": lambda own: own | {"diffusion": [["num", "1"]]}}),
        ("keys", {"values.0": lambda own: own | {"mid": "0"}}),
    ],
)
def test_malformed_segments(rule, changes):
    whole = copy.deepcopy(document(problem(), values=[("max", "u", None, "")]))
    with pytest.raises(Rejected, match=rf"\[{rule}\]"):
        lowered_document(edited(whole, changes))


def test_a_class_needs_one_segment():
    assert failed_rule(problem(**EVEN), joints=[["1/2"]]) == "class"


def test_only_an_evolution_with_a_compact_mass_has_a_spectrum():
    assert failed_rule(problem("0 = u_xx"), spectral_rows=[0, 1]) == "no-time"
    for second, rule in (("v_t = u - v", "essential-spectrum"), ("0 = u - v", None)):
        posed = problem(f"u_t = u_xx + v; {second}", orders={"u": 2, "v": 0})
        assert failed_rule(posed) is None and failed_rule(posed, spectral_rows=[0, 1]) == rule
