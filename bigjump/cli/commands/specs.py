"""The commands that write or read a spec, and draw nothing."""

from typing import Annotated

from typer import Argument, Option

import bigjump
from bigjump.cli.commands.common import Spec
from bigjump.cli.terminal import show


def init(path: Annotated[str, Argument(help="The file to write.")] = "spec.toml") -> None:
    """Write a commented starter spec."""
    written = bigjump.init(path)
    show(f"wrote {written}; next: bigjump run {written} --store results.zarr")


def check(
    spec: Spec, measure: Annotated[bool, Option(help="Time a few replicates of each cell.")] = True
) -> None:
    """Show a spec as it was understood, and what it will cost."""
    from bigjump.report.tables.checklist import render_check

    show(render_check(bigjump.check(spec, measure=measure)))
