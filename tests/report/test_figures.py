import numpy as np
import pytest

import bigjump
from bigjump import InputError
from bigjump.analysis.grid import Grid
from bigjump.analysis.summary import summary_of
from bigjump.report.figures import charts, heatmap
from bigjump.report.figures.plots import figure_of
from bigjump.report.results import Results
from bigjump.storage.reading import Store

pytestmark = pytest.mark.filterwarnings("error")


def figure(store, kind, **select):
    grid = Grid.of(Store(store), select)
    return figure_of(kind, grid, Results.of(summary_of(grid)))


def words(texts):
    return [" ".join(text.get_text().split()) for text in texts]


@pytest.mark.parametrize(
    ("kind", "suffix"), [("relative-error", "png"), ("probability", "svg"), ("convergence", "pdf")]
)
def test_each_format_is_written_even_with_nothing_to_show(store, extremes, tmp_path, kind, suffix):
    start = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}[suffix]
    for source, select in [(store, {"b": 0.8}), (extremes, None), (extremes, {"a": 4.0, "algorithm": "sba"})]:
        bigjump.plot(source, tmp_path / f"figure.{suffix}", kind=kind, select=select)
        assert (tmp_path / f"figure.{suffix}").read_bytes().startswith(start)


def test_each_algorithm_has_a_panel_with_its_own_estimates(store):
    panels = figure(store, "probability", b=0.8).axes
    means = bigjump.summarize(store, select={"b": 0.8})["mean"].squeeze().values
    assert words(axes.title for axes in panels)[:2] == ["guided", "crude"]
    np.testing.assert_array_equal([axes.containers[0].lines[0].get_ydata() for axes in panels], means.T)


def test_thirteen_long_labels_are_all_shown_whole(store):
    labels = [f"_{'a label that goes on ' * 8}to {count}" for count in range(13)]
    summary = (
        bigjump.summarize(store, select={"b": 0.8}).isel(algorithm=[0] * 13).assign_coords(algorithm=labels)
    )
    drawn = charts.relative_errors(Results.of(summary))
    assert words(drawn.legends[0].get_texts()) == labels
    assert len({(line.get_color(), line.get_marker()) for line in drawn.legends[0].legend_handles}) == 13
    drawn.draw_without_rendering()
    box = drawn.legends[0].get_window_extent()
    assert box.x0 >= 0 and box.y0 >= 0 and box.x1 <= drawn.bbox.x1 and box.y1 < drawn.axes[0].bbox.y0
    assert words(axes.title for axes in charts.estimates(Results.of(summary)).axes) == labels


def test_a_heat_map_puts_each_estimate_at_its_keys(book):
    axes, bar = figure(book, "heatmap").axes
    assert (axes.get_xlabel(), axes.get_ylabel(), bar.get_ylabel()) == (
        "capital",
        "horizon",
        "probability of ruin",
    )
    assert words(axes.get_yticklabels()) == ["10", "50", "inf"]
    means = bigjump.summarize(book)["mean"].squeeze().transpose("horizon", "capital")
    np.testing.assert_array_equal(axes.images[0].get_array(), means)
    with pytest.raises(InputError, match="two swept keys, and here only horizon varies"):
        figure(book, "heatmap", capital=10)


def test_contours_divide_the_cells_however_far_a_corner_falls():
    exponents = np.r_[np.linspace(1, 8, 90), np.linspace(9, 60, 10)]
    levels = heatmap._levels(10.0**-exponents, wide=True)
    assert len(levels) >= 5 and np.sum(levels >= 1e-8) >= 4


def test_an_infinite_key_and_an_exact_zero_have_their_places(book, option):
    (axes,) = figure(book, "probability", capital=10).axes
    assert words(axes.get_xticklabels()) == ["10", "50", "inf"]
    prices = figure(option, "price")
    assert prices.axes[0].get_ylabel().startswith("price")
    assert words(prices.legends[0].get_texts()) == ["exactly 0"] and prices.axes[0].get_xlim()[1] > 110


def test_convergence_says_when_it_shows_only_the_least_settled(fitted):
    drawn = figure(fitted, "convergence")
    assert len(drawn.axes) == 12 and "12 least settled of 26 cells" in drawn.get_suptitle()
    assert all(axes.lines[0].get_ydata()[-1] == pytest.approx(1, rel=1e-6, abs=0) for axes in drawn.axes)


def test_a_bad_target_is_refused_and_nothing_is_overwritten(store, tmp_path):
    (tmp_path / "spec.toml").write_text("seed = 1")
    with pytest.raises(InputError, match=r"end its name in \.png"):
        bigjump.plot(store, tmp_path / "spec.toml")
    with pytest.raises(InputError, match="no folder"):
        bigjump.write_report(store, tmp_path / "missing/report.html")
    assert (tmp_path / "spec.toml").read_text() == "seed = 1"
