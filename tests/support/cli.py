"""The command line, called in this process."""

import contextlib
import io
from typing import NamedTuple

import pytest

from bigjump.cli import main


class Done(NamedTuple):
    code: int
    out: str
    err: str


def invoke(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as exited,
    ):
        main([str(word) for word in arguments])
    return Done(exited.value.code, out.getvalue(), err.getvalue())
