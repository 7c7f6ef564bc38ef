"""Compiled code is used again while it is sound and current, and never otherwise."""

import importlib
import os
import shutil
import sys
import tempfile

import pytest

from bigjump import BigjumpWarning
from bigjump.compiling.numba_internals import known_options

SOURCES = {
    "__init__": "",
    "constants": "OFFSET = 1.0\nZERO = 0.0",
    "shapes": """
from typing import NamedTuple

class Pair(NamedTuple):
    first: float
    second: float = 7.0
""",
    "helpers": """
from bigjump.compiling.jit import inline
from toy import constants
from toy.shapes import Pair

@inline
def scaled(x):
    return 2 * Pair(x, 4.0).first + constants.ZERO  # doubled
""",
    "entry": """
from bigjump.compiling.jit import kernel
from toy.constants import OFFSET
from toy.helpers import scaled

@kernel
def answer(x):
    return scaled(x) + OFFSET
""",
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Calls a small kernel as a new process would. Returns its answer, and whether it had to be compiled."""
    for folder in ("toy", "tmp"):
        (tmp_path / folder).mkdir()
    for name, source in SOURCES.items():
        (tmp_path / f"toy/{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "home/cache")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))

    def call(between_import_and_call=lambda: None):
        try:
            answer = importlib.import_module("toy.entry").answer
            between_import_and_call()
            return answer(10.0), bool(answer.stats.cache_misses)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
                del sys.modules[name]

    return call


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_nothing_is_compiled_after_a_reboot(start, tmp_path):
    assert start() == (21, True)
    shutil.rmtree(tmp_path / "tmp")
    assert start() == (21, False)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[: len(data) // 2], lambda data: data[:-900] + bytes(900)],
    ids=["empty", "truncated", "zeroed"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(start, tmp_path, damage):
    start()
    (file,) = tmp_path.rglob("*.kernel")
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == [(21, True), (21, False)]


def test_a_change_in_another_file_is_not_missed(start, tmp_path):
    start()
    edit(tmp_path / "toy/helpers.py", "2 * Pair", "3 * Pair")
    assert start() == (31, True)
    edit(tmp_path / "toy/constants.py", "1.0", "5.0")
    assert start() == (35, True)
    edit(tmp_path / "toy/constants.py", "ZERO = 0.0", "ZERO = 1.0")  # reached as a module's attribute
    assert start() == (36, True)
    edit(tmp_path / "toy/shapes.py", "first: float\n    second", "second: float\n    first")
    assert start() == (18, True)


def test_a_change_that_the_kernel_cannot_see_compiles_nothing(start, tmp_path):
    start()
    edit(tmp_path / "toy/helpers.py", "# doubled", "\nUNUSED = 3")
    assert start() == (21, False)


@pytest.mark.parametrize(
    "part",
    [
        "numba.core.caching.NullCache",
        "numba.core.codegen.CPUCodegen.magic_tuple",
        "numba.core.compiler.CompileResult._reduce",
    ],
)
def test_a_numba_without_a_private_part_costs_a_compilation(start, monkeypatch, part):
    monkeypatch.delattr(part)
    with pytest.warns(BigjumpWarning, match="compiles it again"):
        assert [start(), start()] == [(21, True), (21, True)]


def test_a_numba_that_cannot_load_what_was_kept_costs_a_compilation(start, monkeypatch):
    monkeypatch.delattr("numba.core.compiler.CompileResult._rebuild")
    assert [start(), start()] == [(21, True), (21, True)]


def test_an_option_that_numba_lacks_is_left_out():
    assert known_options(_nrt=False, dropped=True) == {"_nrt": False}


def test_an_upgrade_under_a_running_process_leaves_no_stale_code(start, tmp_path):
    assert start(lambda: edit(tmp_path / "toy/helpers.py", "2 * Pair", "3 * Pair")) == (21, True)
    assert start() == (31, True)


def test_the_temporary_folder_serves_where_the_home_cannot_and_no_folder_is_no_fault(start, tmp_path):
    (tmp_path / "home").write_text("no folder")
    assert [start(), start()] == [(21, True), (21, False)]
    shutil.rmtree(tmp_path / "tmp")
    (tmp_path / "tmp").write_text("no folder")
    assert start() == (21, True)


@pytest.mark.parametrize("pattern", ["kernels", "*.kernel"])
def test_what_others_can_write_to_is_not_loaded(start, tmp_path, pattern):
    start()
    next(tmp_path.rglob(pattern)).chmod(0o777)
    assert start() == (21, True)


def test_files_that_are_long_unused_are_removed(start, tmp_path):
    start()
    (old,) = tmp_path.rglob("*.kernel")
    os.utime(old, (0, 0))
    edit(tmp_path / "toy/constants.py", "1.0", "5.0")
    start()
    assert not old.exists()
    assert len(list(tmp_path.rglob("*.kernel"))) == 1
