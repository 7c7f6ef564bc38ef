"""The arguments that several commands take, and what several print."""

from typing import Annotated, Any

from typer import Argument, Option

from bigjump.cli.terminal import show
from bigjump.errors import InputError

Spec = Annotated[str, Argument(help="A TOML spec, or a store or pack for the spec that it keeps.")]
Store = Annotated[str, Argument(help="A store's folder or URL, or a pack.")]
Select = Annotated[
    list[str] | None, Option(metavar="KEY=VALUE", help="Only these cells. Repeat it for more.")
]
Output = Annotated[str, Option("--output", "-o", metavar="PATH", help="What to write.")]


def show_summary(found: Any, format: str, details: bool = False) -> None:
    from bigjump.report.tables.summary import render

    show(render(found, format, details=details))


def pairs(flag: str, words: list[str] | None) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for word in words or ():
        name, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"{flag} {word} lacks a value; write {flag} {word}=VALUE")
        found.setdefault(name, []).append(value)
    return found
