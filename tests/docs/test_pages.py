"""The examples in README.md and docs/ work, and show what they print.

Each page runs in a scratch folder of its own that holds a copy of examples/, block by block:

    ```toml title="NAME"    is saved as NAME, and must be a valid spec, but for a number that the page solves for;
                            with no title it must parse
    ```diff title="NAME"    is applied to that file
    ```console              each `$ bigjump ...` line is run, and prints the probabilities shown below it; `fit` and
                            `solve` print all the figures shown
    ```python               is run, in one namespace for the page; `python notest` is left alone
    ```sh                   is not run, but its bigjump commands and flags must exist
"""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

import bigjump
from bigjump.cli.commands import app
from bigjump.spec import load_spec, read_spec
from tests.support.cli import invoke

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*) ?(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
PROBABILITY = re.compile(r"\d\.\d{2,}e-\d+")
FIGURE = re.compile(r"(?<![\w.])\d[\d,]*(?:\.\d+)?(?:e-?\d+)?")
COMMANDS = get_command(app).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def flags(command):
    return {flag for parameter in COMMANDS[command].params for flag in parameter.opts if flag[0] == "-"}


def figures(pattern, text):
    return [float(number.replace(",", "")) for number in pattern.findall(text)]


def apply_diff(path, body):
    text = path.read_text("utf-8")
    for hunk in body.split("...\n"):
        lines = hunk.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
        assert old in text, old
        text = text.replace(old, new, 1) if old else f"{text}\n{new}"
    path.write_text(text, "utf-8")


def run_console(body):
    for line, shown in re.findall(r"^\$ bigjump (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
        command, _, target = line.partition(" > ")
        done = invoke(*shlex.split(command, comments=True))
        assert done.code == 0, f"{line}: {done.err}"
        if target:
            Path(target).write_text(done.out, "utf-8")
        pattern = FIGURE if command.startswith(("fit", "solve")) else PROBABILITY
        printed = figures(pattern, done.out + done.err)
        for number in figures(pattern, shown):
            # Not to the digit: samples may differ with the CPU and the version of NumPy.
            assert pytest.approx(number, rel=0.05, abs=0) in printed, f"{line} gave\n{done.out}"


def check_flags(body):
    for command, rest in re.findall(r"^(?:\$ )?bigjump (\w+)(.*)", body.replace("\\\n", ""), re.MULTILINE):
        assert command in COMMANDS
        words = shlex.split(rest.partition(" | ")[0], comments=True)
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= {
            *flags(command),
            "--help",
        }


@each_page
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, option, body in BLOCK.findall(page.read_text("utf-8")):
        if language == "toml":
            tomllib.loads(body)
        path = Path(option.removeprefix("title=").strip('"'))
        if language == "toml" and option:
            path.write_text(body, "utf-8")
            (read_spec if f"solve {path}" in page.read_text("utf-8") else load_spec)(path)
        elif language == "diff":
            apply_diff(path, body)
        elif language == "console":
            run_console(body)
        elif language == "sh":
            check_flags(body)
        elif language == "python" and option != "notest":
            exec(compile(body, page.name, "exec"), namespace)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("command", COMMANDS)
def test_the_reference_lists_exactly_the_flags_of(command):
    sections = (ROOT / "docs/commands.md").read_text("utf-8").split("\n## ")
    [section] = [section for section in sections if section.startswith(f"{command}\n")]
    listed = re.findall(r"--[\w-]+", "".join(re.findall(r"^\| `-[^|]*", section, re.MULTILINE)))
    assert set(listed) == {flag for flag in flags(command) if flag.startswith("--")}


def test_the_reference_names_all_that_is_public():
    named = re.findall(r"`(?:bigjump\.)?(\w+)[(`]", (ROOT / "docs/commands.md").read_text("utf-8"))
    assert set(bigjump.__all__) - {"__version__"} <= set(named)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.name)
def test_every_cell_of_an_example_can_be_run(path):
    assert all(cell.method.assess(cell.problem) > 0 for cell in load_spec(path).cells)
