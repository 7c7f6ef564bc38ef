import json
import math

import numpy as np
import pytest
from scipy import special, stats

from bigjump import InputError, tabulate
from bigjump.levy.kinds.tabulated import Tabulated
from bigjump.spec import load_spec

INF = math.inf
CLAIMS = np.sort(np.random.default_rng(1).lognormal(size=200))


def lomax(x):
    return 0.25 * (1 + x) ** -1.6


def empirical(x):
    return 1 - np.searchsorted(CLAIMS, x) / len(CLAIMS)


def made(**given):
    return Tabulated(**tabulate(side="up", **given))


def spec(table):
    return {"sweep": {"n": 10}, "process": {"jumps": [table]}, "event": {"kind": "ruin", "a": 1}}


# What the user gives; the true tail; the largest size to compare at; activity, small index and tail index.
MEASURES = {
    "lomax": ({"tail": lomax}, lomax, 1e15, (0.25, 0, 1.6)),
    "lomax density": ({"density": lambda x: 0.4 * (1 + x) ** -2.6}, lomax, 1e15, (0.25, 0, 1.6)),
    "kink": ({"tail": lambda x: max(x / 3, 1) ** -2}, lambda x: np.maximum(x / 3, 1) ** -2, 1e15, (1, 0, 2)),
    "step in density": (
        {"density": lambda x: (x > 3) * 18 / x**3},
        lambda x: np.maximum(x / 3, 1) ** -2,
        1e15,
        (1, 0, 2),
    ),
    "stable": ({"density": lambda x: 1.9 * x**-2.9}, lambda x: x**-1.9, 1e15, (INF, 1.9, 1.9)),
    "tempered": (
        {"density": lambda x: math.exp(-x) / x**2},
        lambda x: special.expn(2, x) / x,
        200,
        (INF, 1, INF),
    ),
    "narrow": ({"density": stats.norm(1000, 1).pdf}, stats.norm(1000, 1).sf, 1003, (1, 0, INF)),
    "bounded": ({"tail": stats.uniform(1, 2).sf}, stats.uniform(1, 2).sf, 2.99, (1, 0, INF)),
    "empirical": ({"tail": empirical}, empirical, CLAIMS[-1], (1, 0, INF)),
}


@pytest.mark.parametrize("name", MEASURES)
def test_the_table_is_as_accurate_as_it_says(name):
    given, truth, largest, indices = MEASURES[name]
    table = made(**given)
    sizes = np.r_[np.geomspace(1e-12, largest, 20_001), np.linspace(largest / 100, largest, 20_001)]
    tails = table.tail(sizes)
    assert np.abs(tails / truth(sizes) - 1).max() <= 1e-6
    assert table.measured_error <= 1e-6
    assert (np.diff(tails[:20_001]) <= 0).all()
    assert (table.activity, table.small_index, table.tail_index) == pytest.approx(indices, rel=1e-6, abs=0)
    assert len(table.sizes) < 1000


@pytest.mark.parametrize("accuracy", [1e-3, 1e-9])
def test_the_measured_error_is_the_real_one(accuracy):
    table, sizes = made(tail=lomax, accuracy=accuracy), np.geomspace(1e-12, 1e15, 100_001)
    error = np.abs(table.tail(sizes) / lomax(sizes) - 1).max()
    assert accuracy / 10 < error <= accuracy
    assert error / table.measured_error == pytest.approx(1, abs=0.1)


def test_beyond_its_ends_the_table_follows_powers():
    table = made(tail=lambda x: x**-1.5, smallest=0.1, largest=10)
    sizes = np.array([1e-40, 1e-3, 1e5, 1e60])
    np.testing.assert_allclose(table.tail(sizes), sizes**-1.5, rtol=1e-9)
    assert (table.moment(2, 0, 1), table.moment(1, 1, INF)) == pytest.approx((3, 3), rel=1e-6, abs=0)


def test_steps_of_the_tail_become_exact_atoms():
    table = made(tail=empirical)
    sizes, masses = table.atoms(1e-9, INF)
    np.testing.assert_array_equal(sizes, CLAIMS)
    np.testing.assert_allclose(masses, 1 / 200)
    np.testing.assert_allclose(table.tail(CLAIMS), empirical(CLAIMS))
    assert table.moment(1, CLAIMS[10], CLAIMS[150]) == pytest.approx(
        CLAIMS[10:150].sum() / 200, rel=1e-12, abs=0
    )


def test_twelve_thousand_claims_are_tabulated_and_too_many_are_refused_as_such(monkeypatch):
    claims = np.sort(np.random.default_rng(2).lognormal(size=12_000))
    table = made(tail=lambda x: 1 - np.searchsorted(claims, x) / len(claims))
    np.testing.assert_array_equal(table.atoms(1e-9, INF)[0], claims)
    assert table.moment(1, 0, INF) == pytest.approx(claims.mean(), rel=1e-12, abs=0)
    monkeypatch.setattr("bigjump.levy.kinds.tabulate.MOST_SIZES", 300)
    with pytest.raises(InputError, match=r"has over 199 steps, and a table holds 150.*empirical"):
        made(tail=empirical)


def test_a_table_is_the_same_cell_after_json_and_toml(tmp_path):
    table = tabulate(side="both", tail=lomax)
    path = tmp_path / "own.toml"
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in table.items())
    path.write_text(f'[sweep]\nn = 10\n[event]\nkind = "ruin"\na = 1\n[[process.jumps]]\n{keys}\n')
    direct = load_spec(spec(table))
    stored = load_spec(json.loads(json.dumps(direct.to_dict(), allow_nan=False)))
    assert direct.cells[0].identity == stored.cells[0].identity == load_spec(path).cells[0].identity
    assert (
        direct.cells[0].identity != load_spec(spec(tabulate(side="both", tail=empirical))).cells[0].identity
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "exactly one"),
        ({"tail": lomax, "density": lomax}, "exactly one"),
        ({"tail": 3}, "not a function"),
        ({"tail": lomax, "side": "left"}, "side = 'left'"),
        ({"tail": lomax, "accuracy": 0}, "accuracy = 0"),
        ({"tail": lomax, "largest": INF}, "largest = inf"),
        ({"tail": lomax, "smallest": 5, "largest": 6}, "100 times"),
        ({"tail": stats.expon.cdf}, "rises"),
        ({"tail": lambda x: lomax(x) * (1 + 0.5 * np.exp(-((x - 7) ** 2) * 4))}, "rises"),
        ({"tail": lambda x: np.sqrt(5 - x)}, "= nan"),
        ({"density": lambda x: np.sin(x) / x**4}, "not negative"),
        ({"tail": lambda x: 1 / math.exp(x)}, "OverflowError"),
        ({"tail": lambda x: None}, "one real number"),
        ({"tail": lambda x: 0}, "no jumps"),
        ({"tail": lambda x: 1}, "infinite mean"),
        ({"tail": lambda x: 1 / (1 + x)}, "infinite mean"),
        ({"tail": lambda x: 1 / ((1 + x) * np.log(3 + x))}, "infinite mean"),
        ({"density": lambda x: (1 + x) ** -2}, "infinite mean"),
        ({"tail": lambda x: x**-2}, "no Lévy measure"),
        ({"density": lambda x: x**-3.5}, "no Lévy measure"),
        ({"tail": lambda x: 1 - stats.expon.cdf(x)}, "1 - cdf"),
        ({"density": stats.beta(2, 0.3).pdf}, "too singular"),
    ],
)
def test_what_is_no_measure_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        tabulate(**{"side": "up"} | given)


def test_a_table_written_by_hand_is_linear_on_log_scales():
    table = Tabulated(side="up", sizes=[1, 2, 8, 8, 10], tails=[4, 4, 1, 0.5, 0])
    sizes = np.array([0.01, 2, 4, 8, 9, 10, 11])
    np.testing.assert_allclose(table.tail(sizes), [4, 4, 2, 1, 0.25, 0, 0])
    np.testing.assert_array_equal(table.atoms(1, 20), [[8], [0.5]])
    assert table.moment(1, 0, INF) == pytest.approx(8 + 8 * math.log(4) + 0.5, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"sizes": [1], "tails": [1]}, "between 2 and"),
        ({"sizes": [1, 2, 3], "tails": [1, 0]}, "one for each"),
        ({"sizes": [1, 2], "tails": [1, 0], "middles": [1, 1]}, "middles has 2"),
        ({"sizes": [1, 3, 2], "tails": [1, 1, 0]}, "sizes must not fall"),
        ({"sizes": [1, 2, 3], "tails": [1, 2, 0]}, "must not rise"),
        ({"sizes": [1, 2, 3], "tails": [1, 0, 0]}, "only the last"),
        ({"sizes": [1, 2], "tails": [1, 0], "middles": [2]}, "between its two tails"),
        ({"sizes": [1, 2, 3], "tails": [8, 1, 0]}, "no Lévy measure"),
        ({"sizes": [1, 2, 4], "tails": [2, 2, 1]}, "infinite mean"),
        ({"sizes": [1, 2], "tails": [1, -1]}, "at least 0"),
    ],
)
def test_a_faulty_table_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        load_spec(spec({"kind": "tabulated", "side": "up"} | columns))
