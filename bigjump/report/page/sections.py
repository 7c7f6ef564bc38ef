"""The report: the question and its answer, the picture, what not to trust, and then all that backs them."""

import os

import tomli_w

from bigjump._version import __version__
from bigjump.analysis.grid import Grid
from bigjump.analysis.summary import summary_of
from bigjump.errors import BigjumpError
from bigjump.report import output, solved
from bigjump.report.figures.path_figure import path_figure
from bigjump.report.figures.plots import MOST_APPROXIMATED, figure_of, paths_at
from bigjump.report.page import markup, verdict
from bigjump.report.results import Results
from bigjump.report.rows import Row, Sheet, place
from bigjump.report.tables import path_tables, sheets
from bigjump.spec.description import describe
from bigjump.spec.load import read_notes
from bigjump.storage.files import Location
from bigjump.storage.reading import Store

_MOST_DETAILED = 2000  # cells. A larger report lists each once, as a browser is slow with more
_MOST_LINES = 6  # of a panel. A denser sweep over two keys reads better as a heat map
_PAPER = (
    "Xingyu Wang and Chang-Han Rhee, <cite>Strongly Efficient Rare-Event Simulation for Regularly Varying Lévy "
    "Processes with Infinite Activities</cite>"
)


def write_report(store: Location, path: str | os.PathLike[str]) -> None:
    """Write one HTML page about a store, which opens with its question and answer. Every sample is read and checked."""
    file = output.target(path, (".html", ".htm"))
    grid = Grid.of(Store(store))
    grid.check_samples()
    cells = Results.of(summary_of(grid), approximation=len(grid.indices) <= MOST_APPROXIMATED)
    results = cells.over_draws()
    row = results.central()
    question = grid.cells[grid.place(row)].wording.question
    sections = {
        "How it happens": _paths(grid, row) + _overview(grid, cells),
        "What not to trust": verdict.doubts(results),
        "The model, as it was understood": _model(grid),
        "Estimates": _estimates(results),
        "Checks": _checks(grid, cells, row),
        "Provenance": _provenance(grid.store),
        "What to cite": f"<p>For the problem, and for the methods sba and sba-ara: {_PAPER}.</p>"
        + markup.tag(
            "p", f"For the software and its guided method: bigjump, version {_versions(grid.store)}."
        ),
    }
    answers = solved.kept(store)
    if answers:
        question, opening = answers[-1].sheet.title, solved.as_markup(answers)
    else:
        opening = markup.tag("h1", question) + verdict.answer(results, row) + verdict.sweep(results, row)
    body = [opening, *(markup.tag("h2", title) + content for title, content in sections.items())]
    output.write(file, markup.document(question, "".join(body)))


def _paths(grid: Grid, row: Row) -> str:
    try:
        paths = paths_at(grid, row)
    except BigjumpError as reason:  # the estimates stand without them
        return markup.tag("p", f"There are no paths to show: {reason}.")
    laws = path_tables.laws(paths)
    details = markup.table(laws) + "".join(markup.tag("p", line) for line in path_tables.remarks(paths))
    caption = f"{path_tables.size(paths)} A few dozen typical ones are shown, beside the laws of all."
    layers = "".join(
        markup.tag("h3", sheet.title) + markup.table(sheet) for sheet in path_tables.used_up(paths)
    )
    return markup.picture(path_figure(paths), caption) + layers + markup.folded(laws.title, details)


def _is_dense(results: Results) -> bool:
    lengths = sorted(len(results.axes[name]) for name in results.swept)
    return len(lengths) > 2 or (len(lengths) == 2 and lengths[0] > _MOST_LINES)


def _overview(grid: Grid, cells: Results) -> str:
    """The figure of all the estimates that suits the sweep."""
    results = cells.over_draws()
    if _is_dense(results):
        return markup.picture(figure_of("heatmap", grid, cells), f"The {results.quantity} over the sweep.")
    if len(cells.rows) > 1:
        return markup.picture(figure_of("probability", grid, cells), "The estimates, with their intervals.")
    return ""


def _model(grid: Grid) -> str:
    """Of every cell that the store holds, whichever spec asked for it."""
    problems = {at[:-1]: cell for at, cell in grid.cells.items()}.values()
    points = [
        ({name: value for name, value in cell.coords.items() if name != "algorithm"}, cell.wording)
        for cell in problems
    ]
    return markup.items([*describe(points), *read_notes(grid.store.specs[-1])])


def _estimates(results: Results) -> str:
    doubted = [not row["trusted"] for row in results.rows]
    spread = sheets.draws(results)
    over_draws = markup.tag("h3", spread.title) + markup.table(spread) if spread.body else ""
    return markup.table(sheets.estimates(results, interval=True), doubted) + over_draws


def _checks(grid: Grid, cells: Results, central: Row) -> str:
    parts, tables = [], [sheets.decay(cells)]
    if any(row["std_error"] > 0 for row in cells.rows):
        if len(cells.axes["n"]) > 1 or len(cells.axes["algorithm"]) > 1:
            fixed = [name for name in cells.swept if name != "n"] if _is_dense(cells) else []
            caption = (
                "One replicate's standard deviation over the mean. The lower it is, the fewer are needed."
            )
            if fixed:
                caption += f" This is at {place(central, fixed)}."
            parts.append(
                markup.picture(figure_of("relative-error", grid, cells.through(central, fixed)), caption)
            )
        caption = "The mean as the replicates came in. A late step betrays a rare, heavy sample."
        parts.append(markup.picture(figure_of("convergence", grid, cells), caption))
    if len(cells.rows) > _MOST_DETAILED:
        parts.append(markup.tag("p", "`bigjump summary --details` gives each cell's diagnostics."))
    else:
        by_n = sheets.by_n(cells.over_draws())[:1] if len(cells.axes["n"]) > 1 else []
        tables += [*by_n, sheets.intervals(cells), sheets.diagnostics(cells)]
    return "".join(
        [*parts, *(markup.folded(sheet.title, markup.table(sheet)) for sheet in tables if sheet.body)]
    )


def _provenance(store: Store) -> str:
    streams = sorted(
        {f"{state.method} {version}" for state in store.cells.values() for version in state.facts_by_version}
    )
    text = f"Seeds: {', '.join(map(str, store.seeds))}. Stream versions: {', '.join(streams)}."
    machines = [
        (f"{run['started']}, {role}", machine)
        for run in store.runs
        for role, machine in [("driver", run["driver"]), *(("workers", worker) for worker in run["workers"])]
    ]
    names = list(dict.fromkeys(name for _, machine in machines for name in machine))
    body = [[label, *(str(machine.get(name, "")) for name in names)] for label, machine in machines]
    specs = "".join(markup.tag("pre", tomli_w.dumps(spec)) for spec in store.specs)
    return (
        markup.tag("p", text)
        + markup.folded("The spec" if len(store.specs) == 1 else "The specs, oldest first", specs)
        + markup.folded("Runs, machines and versions", markup.table(Sheet("", ["run", *names], body, 1)))
    )


def _versions(store: Store) -> str:
    return ", ".join(sorted({run["driver"]["bigjump"] for run in store.runs}) or [__version__])
