"""The report's own sentences: the answer, the sweep around it, and what not to trust."""

import math

from bigjump.report.markup import items, tag
from bigjump.report.results import Results, best, grouped
from bigjump.report.rows import Row, flags, key, place

_PLAIN = 1e-3  # the least answer that is written without an exponent
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_NAMED = 3  # cells, for each note


def answer(results: Results, row: Row) -> str:
    """One cell's estimate in large type, with its interval and its flags."""
    percent, lines = f"{100 * results.confidence:g}%", []
    if row["exact"] or not row["replicates"]:
        error = ""
    else:
        interval = f"{percent} interval {results.span(row['lower'], row['upper'])}, " * (
            row["lower"] <= row["upper"]
        )
        error = f"{interval}from {row['replicates']:,} replicates"
        error += f" of {key(row['algorithm'])}" * ("algorithm" in results.keys)
    if row.get("draws"):
        lines.append(
            f"Over {row['draws']:,} draws of the fitted parameters, "
            f"the mean is {results.amount(row['draws_mean'], 4)}. "
            f"{percent} of the draws give {results.span(row['draws_lower'], row['draws_upper'])}, "
            f"and their range is {results.span(row['draws_min'], row['draws_max'])}."
        )
    if flags(row):
        lines.append(f"{'Note' if row['trusted'] else 'Do not rely on this'}: {'; '.join(flags(row))}.")
    kind = "answer" if row["trusted"] else "answer doubted"
    further = "".join(tag("p", line) for line in lines)
    return f'<div class="{kind}">{tag("b", _large(results, row))}{tag("span", error)}{further}</div>\n'


def _large(results: Results, row: Row) -> str:
    """The estimate with the digits that its error warrants, and its exponent raised."""
    if not row["mean"] > 0:
        return results.estimate(row)
    share = row["std_error"] / row["mean"]
    digits = min(max(math.ceil(-math.log10(share)) + 1, 2), 6) if share > 0 else 5
    text = f"{row['mean']:#.{digits}g}" if _PLAIN <= row["mean"] <= 1 else results.amount(row["mean"], digits)
    figures, _, exponent = text.partition("e")
    return (
        f"{figures} \N{MULTIPLICATION SIGN} 10{str(int(exponent)).translate(_RAISED)}" if exponent else text
    )


def sweep(results: Results, row: Row) -> str:
    """Where that cell lies among the others, and how far their answers spread."""
    if not results.swept:
        return ""
    problems = [best(own) for own in grouped(results.rows, results.swept).values()]
    spans = ", ".join(
        f"{name} from {key(results.axes[name][0])} to {key(results.axes[name][-1])}" for name in results.swept
    )
    text = (
        f"That is the answer at {place(row, results.swept)}, one of {len(problems):,} in a sweep of {spans}."
    )
    if len(trusted := [own for own in problems if own["trusted"]]) > 1:
        low, high = (
            f"{results.estimate(end)} (at {place(end, results.swept)})"
            for end in (pick(trusted, key=lambda own: own["mean"]) for pick in (min, max))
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

    concerned: dict[str, list[Row]] = {flag: [] for flag in results.notes.numbers}
    for row in results.rows:
        for flag in flags(row):
            concerned[flag].append(row)
    notes = (
        f"[{results.notes.numbers[flag]}] {flag}{_where(results, own)}" for flag, own in concerned.items()
    )
    return tag("p", text) + items(notes)


def _where(results: Results, table: list[Row]) -> str:
    if len(table) == len(results.rows):
        return " (every cell)" * (len(table) > 1)
    named = "; ".join(place(row, results.keys) for row in table[:_MOST_NAMED])
    return f" ({named}; and {len(table) - _MOST_NAMED:,} more)" if len(table) > _MOST_NAMED else f" ({named})"
