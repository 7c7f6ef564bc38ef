"""Running the examples of a page of the manual.

Each page runs in a scratch folder of its own that holds a copy of examples/, block by block:

    ```toml title="NAME"    is saved as NAME, and must be a valid spec, but for a number that the page solves for;
                            with no title it must parse
    ```diff title="NAME"    is applied to that file
    ```console              each `$ bigjump ...` line is run, and prints the lines shown below it, among others
    ```python               is run, in one namespace for the page; `python notest` is left alone
    ```text                 directly after a Python block, is all that the block prints
"""

import contextlib
import io
import re
import shlex
import shutil
import tomllib
from pathlib import Path
from typing import NamedTuple

from bigjump.spec import load_spec, read_spec
from tests.support.cli import invoke

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*) ?(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
_COMMAND = re.compile(r"^\$ bigjump (.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)
_TEXT_BLOCK = re.compile(r"\n\n```text\n((?:.*\n)*?)```")


class Output(NamedTuple):
    """What an example printed, and what the page shows of it, from `start` to `stop` in the page's text."""

    example: str
    printed: str
    shown: str
    start: int
    stop: int
    is_python: bool


def outputs(page, folder):
    """Run the page's examples in an empty folder."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    text, namespace, found = page.read_text("utf-8"), {"__name__": "__main__"}, []
    with contextlib.chdir(folder):
        for block in BLOCK.finditer(text):
            language, option, body = block.groups()
            path = Path(option.removeprefix("title=").strip('"'))
            if language == "toml":
                tomllib.loads(body)
            if language == "toml" and option:
                path.write_text(body, "utf-8")
                (read_spec if f"solve {path}" in text else load_spec)(path)
            elif language == "diff":
                _apply_diff(path, body)
            elif language == "console":
                found += map(_run_command, _COMMAND.finditer(text, *block.span(3)))
            elif language == "python" and option != "notest":
                found.append(_run_python(block, page.name, namespace))
    return found


def _apply_diff(path, body):
    text = path.read_text("utf-8")
    for hunk in body.split("...\n"):
        lines = hunk.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
        assert old in text, old
        text = text.replace(old, new, 1) if old else f"{text}\n{new}"
    path.write_text(text, "utf-8")


def _run_command(match):
    line, shown = match.groups()
    command, _, target = line.partition(" > ")
    done = invoke(*shlex.split(command, comments=True))
    assert done.code == 0, f"{line}: {done.err}"
    if target:
        Path(target).write_text(done.out, "utf-8")
    return Output(f"bigjump {line}", done.err + done.out, shown, *match.span(2), is_python=False)


def _run_python(block, name, namespace):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(block[3], name, "exec"), namespace)
    after = _TEXT_BLOCK.match(block.string, block.end())
    shown, stop = (after[1], after.end()) if after else ("", block.end())
    return Output(block[3], printed.getvalue(), shown, block.end(), stop, is_python=True)
