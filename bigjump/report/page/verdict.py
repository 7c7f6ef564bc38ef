"""The report's own sentences: the answer, the sweep around it, and what not to trust."""

from collections import defaultdict

from bigjump.report import typeset
from bigjump.report.page.markup import items, tag
from bigjump.report.results import Results, best, grouped
from bigjump.report.rows import Row, flags, key, place

_MOST_NAMED = 3  # cells, for each note


def answer(results: Results, row: Row) -> str:
    """One cell's estimate in large type, with its interval and its flags."""
    percent, digits = f"{100 * results.confidence:g}%", typeset.warranted_digits(row)

    def span(low: str, high: str) -> str:
        return f"{typeset.amount(results, row[low], digits)} to {typeset.amount(results, row[high], digits)}"

    source = f"from {row['replicates']:,} replicates"
    if row["lower"] < row["upper"]:
        source = f"{percent} interval {span('lower', 'upper')}, {source}"
    if "algorithm" in results.keys:
        source += f" of {key(row['algorithm'])}"
    lines = []
    if row.get("draws"):
        lines.append(
            f"Over {row['draws']:,} draws of the fitted parameters, "
            f"the mean is {typeset.amount(results, row['draws_mean'], digits)}. "
            f"{percent} of the draws give {span('draws_lower', 'draws_upper')}, "
            f"and their range is {span('draws_min', 'draws_max')}."
        )
    if flags(row):
        lines.append(f"{'Note' if row['trusted'] else 'Do not rely on this'}: {'; '.join(flags(row))}.")
    parts = [tag("b", typeset.estimate(results, row))]
    if not row["exact"]:
        parts.append(tag("span", source))
    parts += [tag("p", line) for line in lines]
    return f'<div class="{"answer" if row["trusted"] else "answer doubted"}">{"".join(parts)}</div>\n'


def sweep(results: Results, row: Row) -> str:
    """Where that cell lies among the others, and how far their answers spread."""
    if not results.swept:
        return ""
    problems = [best(own) for own in grouped(results.rows, results.swept).values()]
    spans = " and ".join(
        f"{name} from {key(results.axes[name][0])} to {key(results.axes[name][-1])}" for name in results.swept
    )
    text = (
        f"That is the answer at {place(row, results.swept)}, one of {len(problems):,} in a sweep of {spans}."
    )
    trusted = [own for own in problems if own["trusted"]]
    if len(trusted) > 1:
        lowest = min(trusted, key=lambda own: own["mean"])
        highest = max(trusted, key=lambda own: own["mean"])
        low, high = (
            f"{typeset.amount(results, end['mean'])} (at {place(end, results.swept)})"
            for end in (lowest, highest)
        )
        which = (
            "The answers" if len(trusted) == len(problems) else f"The {len(trusted):,} that can be believed"
        )
        text += f" {which} run from {low} to {high}."
    return tag("p", text)


def doubts(results: Results) -> str:
    """How many cells are in doubt, and each note with the cells that it concerns."""
    count, doubted = len(results.rows), sum(not row["trusted"] for row in results.rows)
    if not doubted:
        text = "No interval is in doubt."
    else:
        which = "The estimate" if count == 1 else f"{doubted:,} of the {count:,} estimates"
        text = f"{which} should not be believed. The tables mark such a cell with !, and the notes below say why."
    text += " An interval covers the sampling error alone, and takes the model and its parameters as given."

    notes, concerned = results.notes, defaultdict(list)
    for row in results.rows:
        for number in {notes.numbers[flag] for flag in flags(row)}:
            concerned[number].append(row)
    lines = (line + _where(results, concerned[number]) for number, line in enumerate(notes.lines(), 1))
    return tag("p", text) + items(lines)


def _where(results: Results, table: list[Row]) -> str:
    if len(table) == len(results.rows):
        return " (every cell)" if len(table) > 1 else ""
    named = "; ".join(place(row, results.keys) for row in table[:_MOST_NAMED])
    return f" ({named}; and {len(table) - _MOST_NAMED:,} more)" if len(table) > _MOST_NAMED else f" ({named})"
