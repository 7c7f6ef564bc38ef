"""Axes, cells, budgets, and where swept values go."""

import json
import math
from itertools import product

import pytest

import bigjump
from bigjump.spec import load_spec

OWN = {"kind": "pareto", "side": "down", "rate": 2.0, "alpha": 1.9}
LIGHT = {"kind": "tempered", "side": "up", "weight": 1, "beta": 0.5, "decay": 1}


def test_cells_run_through_the_axes_in_order(document):
    document["sweep"] |= {"sigma": [0, 2], "b": [1.5, 1.15]}
    spec = load_spec(document)
    assert list(spec.axes) == ["alpha", "n", "b", "sigma", "algorithm"]
    assert [tuple(cell.coords.values()) for cell in spec.cells] == list(product(*spec.axes.values()))
    assert spec.cells[0].label == "alpha=1.45, n=200, b=1.5, sigma=0, sba"
    for cell in spec.cells:
        process, event = cell.problem.process, cell.problem.event
        assert (process.jumps[0].alpha, cell.problem.n, event.b, process.sigma) == tuple(
            cell.coords.values()
        )[:4]


def test_a_swept_value_gives_the_cell_that_the_fixed_value_gives(document):
    fixed = {cell.identity for cell in load_spec(document).cells}
    del document["event"]["a"], document["process"]["jumps"][0]["rate"]
    document["sweep"] |= {"a": [2, 3], "rate": [0.25, 0.5]}
    assert fixed < {cell.identity for cell in load_spec(document).cells}


def test_a_component_keeps_its_own_value(document):
    document["process"]["jumps"] += [OWN, LIGHT]
    lomax, pareto, _ = load_spec(document).cells[-1].problem.process.jumps
    assert (lomax.alpha, pareto.alpha) == (1.6, 1.9)


@pytest.mark.parametrize("key", ["jumps.2.rate", '"jumps.2.rate"'])
def test_one_component_is_swept_by_its_number(load, refusal, edited, key):
    text = edited("n = [200]", f"n = 200\n{key} = [3, 4]")
    text += "[[process.jumps]]\nkind = 'pareto'\nside = 'up'\nrate = 9"
    spec = load(text)
    assert spec.axes["jumps.2.rate"] == (3, 4)
    assert [part.rate for part in spec.cells[-1].problem.process.jumps] == [0.25, 4]
    assert "line 8: sweep.jumps.2.rate = -4.0 must be" in refusal(text.replace("4]", "-4]"))
    assert "line 33: process.jumps.2.scale" in refusal(text + "\nscale = 0")


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ({"rate": [1, 2]}, "or sweep jumps.1.rate"),
        ({"rate": [1]}, "would change nothing"),
        ({"jumps.1.alpha": [2, 3]}, "sweep.alpha = [1.45, 1.6] would change nothing"),
        ({"weight": [1, 2]}, "sweep.weight = [1, 2] is an unknown key"),
        ({"c": [1, 2]}, "unknown key"),
        ({"sgima": [1, 2]}, "did you mean sigma?"),
        ({"gamma": [0.1, 0.2]}, "a label of its own"),
        ({"jumps.0.rate": [1, 2]}, "from 1"),
        ({"jumps.1.decay": [1, 2]}, "unknown key"),
        ({"a": [1, -2]}, "sweep.a = -2.0 must be greater than 0"),
    ],
)
def test_sweeps_that_are_refused(refusal, document, sweep, expected):
    document["sweep"] |= sweep
    assert expected in refusal(document)


@pytest.mark.parametrize(
    ("jumps", "sweep", "alpha"),
    [([OWN, OWN | {"alpha": 1.7}, LIGHT], {}, 1.7), ([LIGHT], {}, math.inf), ([LIGHT], {"alpha": 1.6}, 1.6)],
)
def test_the_alpha_axis_when_nothing_follows_it(document, jumps, sweep, alpha):
    spec = load_spec(document | {"sweep": {"n": 200, **sweep}, "process": {"jumps": jumps}})
    assert spec.axes["alpha"] == (alpha,)
    assert load_spec(json.loads(json.dumps(spec.to_dict(), allow_nan=False))) == spec


def test_defaults(document):
    spec = load_spec({key: document[key] for key in ("sweep", "process", "event")})
    assert (spec.seed, spec.shard_size, spec.axes["algorithm"]) == (0, None, ("guided",))
    assert (spec.cells[0].replicates, spec.cells[0].precision) == (10_000, None)


def test_budgets_of_an_algorithm_come_before_those_at_the_top(document):
    document["algorithms"] = {"sba": {}, "crude": {"replicates": 1e12}, "guided": {"precision": 0.01}}

    def budgets():
        return [(cell.replicates, cell.precision) for cell in load_spec(document).cells[:3]]

    assert budgets() == [(2000, None), (10**12, None), (2000, 0.01)]
    del document["replicates"]
    assert budgets() == [(10_000, None), (10**12, None), (10**7, 0.01)]


def test_a_spec_shares_nothing_with_its_source(document):
    spec = load_spec(document)
    document["event"]["a"] = spec.to_dict()["event"]["a"] = 9
    assert spec.to_dict()["event"]["a"] == 2


def test_init_writes_a_spec_and_replaces_nothing(tmp_path):
    path = bigjump.init(tmp_path)
    assert load_spec(path).axes["algorithm"] == ("guided",)
    path.write_text("mine")
    with pytest.raises(bigjump.InputError, match="already exists"):
        bigjump.init(path)
    with pytest.raises(bigjump.InputError, match="cannot write"):
        bigjump.init(path / "spec.toml")
    assert path.read_text() == "mine"


def test_without_a_sweep_n_is_1_and_the_horizon_is_the_users(document):
    process = {"jumps": [OWN]}
    spec = load_spec({"process": process, "event": {"kind": "ruin", "a": 50, "horizon": math.inf}})
    assert spec.axes == {"alpha": (1.9,), "n": (1,), "algorithm": ("guided",)}
    assert spec.description()[0] == "The probability that X ever reaches 50"
    assert load_spec(json.loads(json.dumps(spec.to_dict(), allow_nan=False))) == spec


def test_a_path_may_start_with_its_table(document):
    def identities(sweep):
        return [cell.identity for cell in load_spec(document, sweep=sweep).cells]

    assert identities({"event.a": [2, 3]}) == identities({"a": [2, 3]})
    assert identities({"process.jumps.1.rate": [2, 3]}) == identities({"rate": [2, 3]})


def test_only_keeps_the_listed_combinations_in_order(refusal, document):
    document["sweep"] |= {"a": range(1, 1001), "b": range(1, 1001)}
    document["algorithms"] = {}
    spec = load_spec(document | {"only": {"b": [7, 3, 7], "a": [5, 9, 5]}})
    assert len(spec.axes["a"]) == 1000
    assert [cell.point[:4] for cell in spec.cells] == [
        (alpha, 200, *pair) for alpha in (1.45, 1.6) for pair in [(5, 7), (9, 3)]
    ]
    assert load_spec(spec.to_dict()) == spec
    assert "not among the swept values" in refusal(document | {"only": {"a": [0.5]}})
    assert "same length" in refusal(document | {"only": {"a": [1, 2], "b": [1]}})
    assert "is not swept" in refusal(document | {"only": {"sigma": [1]}})
