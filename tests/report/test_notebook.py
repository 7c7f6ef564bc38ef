"""What a notebook needs: figures without files, and selecting by the numbers that it prints."""

import numpy as np
import pytest

import bigjump
from bigjump import InputError
from bigjump.analysis.selection import places


def test_a_summary_gives_the_figure_of_its_store_however_its_cells_are_chosen(store):
    summary, select = bigjump.summarize(store), {"b": 0.8, "alpha": 1.6}
    figures = [
        bigjump.plot(store, kind="probability", select=select),
        bigjump.plot(summary, kind="probability", select=select),
        bigjump.plot(summary.sel(select), kind="probability"),
    ]
    (image,) = {figure._repr_png_() for figure in figures}
    assert image.startswith(b"\x89PNG")


def test_what_a_summary_cannot_show_is_refused(store):
    summary = bigjump.summarize(store)
    with pytest.raises(InputError, match="needs the store"):
        bigjump.plot(summary, kind="convergence")
    for part in (summary[["mean"]], summary.isel(n=0, drop=True)):
        with pytest.raises(InputError, match="not a whole summary"):
            bigjump.plot(part)


@pytest.mark.parametrize(
    "axis", [np.linspace(1, 2, 26), np.linspace(-0.3, 0.4, 8), np.geomspace(1e-30, 1e30, 61)]
)
def test_a_value_is_found_as_it_prints(axis):
    printed = [float(f"{value:.10g}") if abs(value) > 1e-16 or axis[0] > 0 else 0.0 for value in axis]
    assert printed != axis.tolist()
    assert [places({"a": tuple(axis.tolist())}, {"a": value})["a"] for value in printed] == [
        [place] for place in range(len(axis))
    ]


@pytest.mark.parametrize(
    ("axis", "value"), [((1.64, 2.0), 1.6400001), ((1e-20, 1.0), 0), ((10**12,), 10**12 - 1)]
)
def test_a_value_that_is_only_near_is_not(axis, value):
    with pytest.raises(InputError, match="this store has no a"):
        places({"a": axis}, {"a": value})
