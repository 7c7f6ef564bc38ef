"""Helpers are compiled as parts of the kernels that call them, and no more often than that needs."""

import numba
import numpy as np
import pytest

from bigjump import BigjumpWarning
from bigjump.compiling import numba_internals
from bigjump.compiling.jit import helper, inline, kernel
from bigjump.estimators.guided.kernels.gaussian import gaussian_within
from bigjump.tasks.streams import substreams


@pytest.fixture(autouse=True)
def nothing_kept(monkeypatch):
    monkeypatch.setattr("bigjump.compiling.cache_files._private_folders", lambda create=False: ())
    numba_internals._pipelines.cache_clear()
    yield
    numba_internals._pipelines.cache_clear()


def diamond(entry_point):
    """An entry point that reaches one helper by two ways. It gives 11 for 2."""

    @helper
    def signed(x, negative):
        return -x if negative else max(x, 0.0)

    @inline
    def both(x):
        return 5 * signed(x, False) + signed(x, True)

    @entry_point
    def entry(x):
        return both(x) + signed(x + 1, False)

    return entry, signed


def only_result(function):
    (compiled,) = function.overloads.values()
    return compiled


@pytest.mark.parametrize("entry_point", [kernel, numba.njit])
def test_a_helper_is_lowered_once_and_gets_no_machine_code_of_its_own(entry_point):
    entry, signed = diamond(entry_point)
    assert entry(2.0) == 11
    compiled = only_result(signed)
    assert compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name) == 0


def test_later_code_does_not_call_a_kernels_own_copy_of_a_function():
    """LLVM changes how that copy takes its arguments."""

    def draw(rng, low, out):
        for row in out:
            row[0], row[1] = gaussian_within(rng, 4.0, 0.0, low, 0.5, False)

    found = np.empty((2, 10, 2))
    for entry_point, out in zip((kernel, numba.njit), found, strict=True):
        entry_point(draw)(substreams(1, "0" * 32, range(1))[0], -1.0, out)
    np.testing.assert_array_equal(*found)


def test_a_helper_is_not_inlined_by_force_because_its_caller_is():
    entry, signed = diamond(kernel)
    entry(2.0)
    assert not only_result(signed).fndesc.inline


@pytest.mark.parametrize("part", ["JITCodeLibrary", "CPUCodeLibrary._get_module_for_linking"])
def test_a_numba_that_links_in_another_way_costs_time(monkeypatch, part):
    with monkeypatch.context() as changed:
        changed.delattr(f"numba.core.codegen.{part}")
        with pytest.warns(BigjumpWarning, match="compiling takes longer"):
            numba_internals._pipelines()
    entry, _ = diamond(kernel)
    assert entry(2.0) == 11
