"""The commands. Each is a few lines over a public function; docs/commands.md is the reference."""

from typing import Annotated

import typer
from typer import Option

import bigjump
from bigjump.cli.commands import analysis, archive, fit, running, sensitivity, solve, specs
from bigjump.cli.terminal import show

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _command in (
    specs.init,
    fit.fit,
    specs.check,
    running.run,
    solve.solve,
    sensitivity.sensitivity,
    analysis.summary,
    analysis.curve,
    analysis.paths,
    analysis.plot,
    analysis.report,
    archive.verify,
    archive.merge,
    archive.pack,
):
    app.command()(_command)


def _version(asked: bool) -> None:
    if asked:
        show(f"bigjump {bigjump.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Estimate the probabilities of rare events of heavy-tailed Lévy processes."""
