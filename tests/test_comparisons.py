"""No comparison in the tests has a hidden absolute tolerance, under which 0 would pass for any rare probability.

`pytest.approx` allows 1e-12 unless it is told otherwise, even beside `rel`, and `numpy.isclose` allows 1e-8.
"""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def _needed_keyword(function):
    """The keyword by which a call must state its absolute tolerance, or None if the default is 0."""
    name = function.rpartition(".")[2]
    if name == "approx":
        return "abs"
    if name in ("allclose", "isclose") and function != "math.isclose":
        return "atol"
    if name == "assert_allclose" and function.startswith(("xr.", "xarray.")):
        return "atol"
    if name.endswith("almost_equal"):  # it counts decimal places, so no call of it will do
        return "atol"
    return None


def hidden_tolerances(source):
    """The calls that leave their absolute tolerance to a default above 0."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call):
            needed = _needed_keyword(ast.unparse(node.func))
            if needed and needed not in [keyword.arg for keyword in node.keywords]:
                yield node


def test_every_comparison_states_its_absolute_tolerance():
    places = [
        f"{path.relative_to(ROOT)}:{call.lineno}"
        for path in sorted([*ROOT.glob("tests/**/*.py"), *ROOT.glob("benchmarks/**/*.py")])
        for call in hidden_tolerances(path.read_text("utf-8"))
    ]
    assert not places, (
        f"give rel and abs=0 (or atol=0), or an absolute tolerance that suits the value: {places}"
    )


@pytest.mark.parametrize(
    ("call", "hidden"),
    [
        ("pytest.approx(p, rel=1e-8)", True),
        ("approx(p)", True),
        ("np.allclose(p, q, rtol=1e-9)", True),
        ("xr.testing.assert_allclose(p, q)", True),
        ("np.testing.assert_almost_equal(p, q)", True),
        ("pytest.approx(p, rel=1e-8, abs=0)", False),
        ("np.testing.assert_allclose(p, q)", False),
        ("math.isclose(p, q)", False),
    ],
)
def test_a_hidden_tolerance_is_recognised(call, hidden):
    assert any(hidden_tolerances(f"assert {call}")) == hidden
