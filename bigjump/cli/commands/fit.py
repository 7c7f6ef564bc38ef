"""The command that turns a claims file into a spec."""

import json
from typing import Annotated

from typer import Argument, Option

import bigjump
from bigjump.cli.terminal import say, show
from bigjump.errors import InputError


def fit(
    claims: Annotated[str, Argument(help="A text file or a workbook, with a row for each claim.")],
    output: Annotated[str | None, Option("--output", "-o", metavar="SPEC", help="The spec to write.")] = None,
    column: Annotated[
        list[str] | None, Option(metavar="NAME", help="The amounts, by name or number. Several are added up.")
    ] = None,
    years: Annotated[float | None, Option(metavar="Y", help="The time that the claims cover.")] = None,
    threshold: Annotated[float | None, Option(metavar="U", help="Fit the tail above this amount.")] = None,
    format: Annotated[str, Option(metavar="NAME", help="table or json.")] = "table",
    plot: Annotated[str | None, Option(metavar="FILE", help="Draw the fit, as PNG, SVG or PDF.")] = None,
    date_column: Annotated[
        str | None, Option(metavar="NAME", help="The dates or years of the losses.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="Of a workbook that has several.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="A point or a comma, if in doubt.")] = None,
    drop_invalid: Annotated[
        bool, Option("--drop-invalid", help="Leave out missing, zero and negative amounts.")
    ] = False,
    limit: Annotated[
        str | None, Option(metavar="NAME|AMOUNT", help="The policy limits, at which claims are censored.")
    ] = None,
    inflation: Annotated[
        float | None, Option(metavar="RATE", help="Index the claims to the last year; 0.03 is 3% a year.")
    ] = None,
    rate_column: Annotated[
        str | None, Option(metavar="NAME", help="The yearly rates of an event loss table.")
    ] = None,
    contagion: Annotated[
        bool, Option("--contagion", help="Put the over-dispersion of the yearly counts into the spec.")
    ] = False,
) -> None:
    """Fit a tail to a file of claims, and write an insurer's spec."""
    if format not in ("table", "json"):
        raise InputError(f"format = {format!r} is unknown; choose from table, json")
    found = bigjump.fit(
        claims,
        output,
        column=column,
        years=years,
        threshold=threshold,
        plot=plot,
        date_column=date_column,
        sheet=sheet,
        decimal=decimal,
        drop_invalid=drop_invalid,
        limit=limit,
        inflation=inflation,
        rate_column=rate_column,
        contagion=contagion,
    )
    show(json.dumps(found.to_dict(), indent=1) if format == "json" else str(found))
    if plot:
        say(f"wrote {plot}")
    if output:
        say(f"wrote {output}; put your own capital, horizon and loading in it, then: bigjump run {output}")
