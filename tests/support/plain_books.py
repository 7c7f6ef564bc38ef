"""An insurer's years, claim by claim and straight from the definitions. It shares no code with bigjump.

Premiums must be given as sums. Every path has a row, and the claims of a year are its columns, in order of time.
"""

import math
from types import SimpleNamespace

import numpy as np


def _sizes(rng, table, shape):
    scale = table.get("scale", 1.0)
    if table["kind"] == "exponential":
        sizes = rng.exponential(scale, shape)
    elif table["kind"] == "empirical":
        sizes = rng.choice(table["sizes"], shape)
    else:
        sizes = scale * (rng.pareto(table["alpha"], shape) + (table["kind"] == "pareto"))
    return np.minimum(sizes, table.get("limit", math.inf))


def _factor(rng, variance, count):
    return rng.gamma(1 / variance, variance, count) if variance else np.ones(count)


def _year_of_claims(rng, book, count):
    """Times, sizes and tables. Where a path has fewer claims than others, the time is infinite."""
    shared, own, columns = _factor(rng, book.get("contagion", 0), count), {}, []
    for place, table in enumerate(book["claims"]):
        line = table.get("name", place)
        if line not in own:
            tables = [each for at, each in enumerate(book["claims"]) if each.get("name", at) == line]
            own[line] = _factor(rng, max(each.get("contagion", 0) for each in tables), count)
        counts = rng.poisson(table["rate"] * shared * own[line])
        shape = count, counts.max()
        times = np.where(np.arange(shape[1]) < counts[:, None], rng.random(shape), math.inf)
        columns.append((times, _sizes(rng, table, shape), np.full(shape, place)))
    times, sizes, tables = (np.hstack(each) for each in zip(*columns, strict=True))
    order = np.argsort(times, axis=1)
    return [np.take_along_axis(each, order, axis=1) for each in (times, sizes, tables)]


def _annual_limit(treaty):
    if "reinstatements" in treaty:
        return (len(treaty["reinstatements"]) + 1) * treaty["limit"]
    return treaty.get("annual_limit", math.inf)


def _so_far(treaty, total):
    """R, and the reinstatement premiums, when the year's sum in the layer is `total`."""
    used = np.clip(total - treaty.get("annual_deductible", 0), 0, _annual_limit(treaty))
    paid = np.zeros(len(total))
    for j, price in enumerate(treaty.get("reinstatements", [])):
        limit = treaty["limit"]
        paid += treaty["premium"] * price * np.clip(used - j * limit, 0, limit) / limit
    return used, paid


def _dates(book):
    horizon, monitoring = book["horizon"], book.get("monitoring", "continuous")
    if monitoring == "continuous":
        return None
    if isinstance(monitoring, dict):
        return np.union1d(np.arange(monitoring["every"], horizon, monitoring["every"]), [horizon])
    if isinstance(monitoring, int):
        return np.linspace(0, horizon, monitoring + 1)[1:]
    return np.array([horizon] if monitoring == "end" else monitoring)


def simulate(book, count, seed):
    """For each path, up to its ruin or the horizon: `ruined`, `time`, `deficit`, the `largest` net claim, each table's
    `net` claims, and each treaty's `recovered`, `reinstating` premiums and whether it was `used_up` in some year."""
    rng, dates = np.random.default_rng(seed), _dates(book)
    treaties = book.get("treaty", [])
    treaties = [treaties] if isinstance(treaties, dict) else treaties
    income = book["premium"] - sum(treaty["premium"] for treaty in treaties)
    names = [table.get("name") for table in book["claims"]]
    found = SimpleNamespace(
        ruined=np.zeros(count, bool),
        time=np.full(count, float(book["horizon"])),
        deficit=np.zeros(count),
        largest=np.zeros(count),
        net=np.zeros((len(names), count)),
        recovered=np.zeros((len(treaties), count)),
        reinstating=np.zeros((len(treaties), count)),
        used_up=np.zeros((len(treaties), count), bool),
    )
    outgo, last = np.zeros(count), np.zeros(count)

    def look(rows, times):
        deficit = outgo[rows] - income * times - book["capital"]
        falls = (deficit > 1e-9) & ~found.ruined[rows]
        found.ruined[rows[falls]], found.time[rows[falls]], found.deficit[rows[falls]] = (
            True,
            times[falls],
            deficit[falls],
        )

    def wait(rows, until):
        """With no claim from the last one until then."""
        if dates is None and income < 0:
            times = (book["capital"] - outgo[rows]) / -income
            falls = (times < until) & ~found.ruined[rows]
            found.ruined[rows[falls]], found.time[rows[falls]] = True, times[falls]
        for date in [] if dates is None else dates[(last[rows].min() < dates) & (dates <= until.max())]:
            passing = rows[(last[rows] < date) & (date <= until)]
            look(passing, np.full(len(passing), date))
        last[rows] = until

    for year in range(math.ceil(book["horizon"])):
        end, totals = min(year + 1, book["horizon"]), np.zeros((len(treaties), count))
        for times, sizes, tables in zip(*(each.T for each in _year_of_claims(rng, book, count)), strict=True):
            rows = np.flatnonzero(year + times < end)
            if not len(rows):
                break
            wait(rows, year + times[rows])
            rows = rows[~found.ruined[rows]]
            left, tables = sizes[rows], tables[rows]
            for stage in sorted({treaty.get("stage", 1) for treaty in treaties}):
                seen = left
                for j, treaty in enumerate(treaties):
                    if treaty.get("stage", 1) != stage:
                        continue
                    covered = np.array([name in treaty.get("lines", names) for name in names])[tables]
                    before = _so_far(treaty, totals[j, rows])
                    totals[j, rows] += covered * np.clip(
                        seen - treaty.get("retention", 0), 0, treaty.get("limit")
                    )
                    used, paid = _so_far(treaty, totals[j, rows])
                    recovery = treaty.get("share", 1) * (used - before[0])
                    left = left - recovery
                    outgo[rows] += paid - before[1]
                    found.recovered[j, rows] += recovery
                    found.reinstating[j, rows] += paid - before[1]
                    found.used_up[j, rows] |= used >= _annual_limit(treaty) * (1 - 1e-9)
            outgo[rows] += left
            found.net[tables, rows] += left
            found.largest[rows] = np.maximum(found.largest[rows], left)
            if dates is None:
                look(rows, last[rows])
        wait(np.arange(count), np.full(count, float(end)))
    return found
