"""The examples in README.md and docs/ work and show what they print, and the links and the reference are right."""

import re
import shlex

import pytest
from typer.main import get_command

import bigjump
from bigjump.cli.commands import app
from bigjump.spec import load_spec
from tests.docs.examples import BLOCK, PAGES, ROOT, outputs
from tests.docs.figures import faults

COMMANDS = get_command(app).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def flags(command):
    return {flag for parameter in COMMANDS[command].params for flag in parameter.opts if flag[0] == "-"}


def check_flags(body):
    for command, rest in re.findall(r"^(?:\$ )?bigjump (\w+)(.*)", body.replace("\\\n", ""), re.MULTILINE):
        assert command in COMMANDS
        words = shlex.split(rest.partition(" | ")[0], comments=True)
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= {
            *flags(command),
            "--help",
        }


@each_page
def test_examples(page, tmp_path):
    found = [
        f"{output.example}\n{fault}"
        for output in outputs(page, tmp_path)
        for fault in faults(output.shown, output.printed, whole=output.is_python)
    ]
    assert not found, "\n\n".join([*found, "If the change is meant, run `python -m tests.docs.rewrite`."])


@each_page
def test_shell_blocks_use_only_commands_and_flags_that_exist(page):
    for language, _, body in BLOCK.findall(page.read_text("utf-8")):
        if language == "sh":
            check_flags(body)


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
