"""Brackets, on a made-up plan."""

import pytest

from steadycert.certs.diagram.sweep import event_text
from steadycert.cluster.sweep.events import bracketed_events


def plan(curve, points, events=(), closed=False):
    """`curve` is the parameter at positions 0, 1, 2, ...; points and events are given by position."""
    samples = [{"position": position, "at": at, "measures": [0.0]} for position, at in enumerate(curve)]
    return {
        "range": [0.0, 10.0],
        "logarithmic": False,
        "branches": [{"closed": closed, "samples": samples}],
        "points": [samples[k] | {"branch": 0, "parameter": str(curve[k])} for k in points],
        "events": [samples[k] | {"branch": 0, "kind": kind} for k, kind in events],
    }


def facts(real=0, pairs=0):
    disks = [{"re": "1", "im": im, "radius": "1e-9", "count": 1} for im in ["0"] * real + ["2", "-2"] * pairs]
    return {"morse_index": real + 2 * pairs, "eigenvalues": disks}


def test_the_bracket_of_a_fold_reaches_beyond_its_tip_and_past_unproven_points():
    (event,) = bracketed_events(plan([1, 3, 4.12345678, 2], [0, 1, 3], [(2, "fold")]), [facts(), None, facts(1)])
    assert (event["bracket"], event["estimate"], event["between"]) == (["1", "4.124"], "4.12346", [0, 2])


def test_an_event_before_the_first_point():
    (event,) = bracketed_events(plan([0, 1, 2, 3], [2, 3], [(1, "Hopf")]), [facts(), facts()])
    assert (event["bracket"], event["between"], event["morse_indices"]) == (["0", "2"], [None, 0], [None, 0])


def test_an_event_across_the_seam_of_a_closed_branch():
    closed = plan([3, 4, 5, 4, 2, 1, 3], [1, 4], [(2, "fold"), (5, "fold")], closed=True)
    first, second = bracketed_events(closed, [facts(), facts(1)])
    assert (first["bracket"], first["between"]) == (["2", "5.001"], [0, 1])
    assert (second["bracket"], second["between"]) == (["0.999", "4"], [1, 0])


@pytest.mark.parametrize("after, kind", [(facts(pairs=1), "Hopf"), (facts(real=2), "branch point")])
def test_a_change_that_the_numerics_missed_is_named_from_the_proved_eigenvalues(after, kind):
    (event,) = bracketed_events(plan([1, 2, 3], [0, 2]), [facts(), after])
    assert (event["kind"], event["estimate"], event["bracket"]) == (kind, None, ["1", "3"])


@pytest.mark.parametrize(
    "kinds, after, ending",
    [
        (["Hopf"], facts(1, pairs=1), ", Morse index 1 to 3"),
        (["Hopf"], facts(pairs=1), " (all events there together: Morse index 1 to 2)"),
        (["Hopf", "fold"], facts(pairs=1), " (all events there together: Morse index 1 to 2)"),
        (["fold", "branch point", "fold"], facts(2), " (all events there together: Morse index 1 to 2)"),
    ],
)
def test_an_event_is_not_credited_with_the_work_of_others(kinds, after, ending):
    events = bracketed_events(plan([1, 2, 3, 4, 5], [0, 4], list(enumerate(kinds, 1))), [facts(1), after])
    assert [event_text(event, "a").partition("]")[2] for event in events] == [ending] * len(kinds)
