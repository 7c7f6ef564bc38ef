"""The command line: thin commands over the public API.

Nothing here imports a numerical library until a command runs, so that `--help` is instant.
"""

import sys
from collections.abc import Sequence
from typing import NoReturn

from bigjump.cli import startup
from bigjump.cli.commands import app
from bigjump.cli.terminal import plain_output, say
from bigjump.errors import BigjumpError, InputError


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit 0 on success, 1 for a failed run or a damaged store, 2 for bad input, and 130 on Ctrl-C."""
    if arguments is None:
        startup.own_process()
    try:
        with plain_output():
            app(arguments, prog_name="bigjump")
    except BigjumpError as error:
        say(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    sys.exit(0)
