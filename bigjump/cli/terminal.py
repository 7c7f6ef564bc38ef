"""What the commands print: results on standard output, all else on standard error, and always as plain text."""

import contextlib
import io
import os
import re
import sys
import warnings
from collections.abc import Iterator
from typing import TextIO

from bigjump.errors import BigjumpWarning, RunError

# Control characters other than tab and line ends, and those that reverse the direction of text.
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]|\r(?!\n)")


def _inert(text: str) -> str:
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def show(result: str) -> None:
    """Print a result. A reader that has left, as `head` does, is no error."""
    text = result if result.endswith("\n") else f"{result}\n"
    try:
        print(_inert(text) if sys.stdout.isatty() else text, end="", flush=True)
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise RunError(f"cannot write to standard output: {error.strerror}") from None


def say(message: str) -> None:
    """Print a message."""
    with despite_hangup():
        print(_inert(message), file=sys.stderr, flush=True)


@contextlib.contextmanager
def despite_hangup() -> Iterator[None]:
    """For writing to standard error. A run goes on without that if nobody is left to read."""
    try:
        yield
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Python flushes again at exit, and would complain a second time."""
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextlib.contextmanager
def plain_output() -> Iterator[None]:
    """Print each warning as one line. A terminal has what its encoding lacks escaped; a file or a pipe gets UTF-8."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", BigjumpWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {' '.join(str(message).split())}")
        yield
