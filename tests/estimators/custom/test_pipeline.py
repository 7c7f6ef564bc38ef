"""A user's estimator gets all that a built-in method gets."""

import shutil
import sys
import textwrap

import numpy as np
import pytest
import xarray as xr

import bigjump
from bigjump import BigjumpWarning, InputError, RunError
from tests.support.cli import invoke
from tests.support.dask_processes import DaskProcesses
from tests.support.runs import files_of

SPEC = {"model": {"p": 0.3}, "algorithms": {"mine": {}}, "replicates": 3000}


def coin(problem, rng, count, *, tilt=0.5):
    rng.normal(size=count)  # so that its bits depend on `count`
    return rng.random(count) < problem.model["p"]


def biased(problem, rng, count, *, tilt=0.5):
    return rng.random(count) < 2 * problem.model["p"]


@pytest.fixture
def store(tmp_path):
    bigjump.estimator("mine")(coin)
    bigjump.run(SPEC | {"shard_size": 1000}, tmp_path / "s")
    return tmp_path / "s"


def samples(store):
    return xr.open_zarr(store)["samples"].values


def test_the_bits_do_not_depend_on_shards_workers_or_resuming(store, tmp_path):
    for replicates, workers in [(1, 1), (1500, 3), (3000, 2)]:
        bigjump.run(SPEC | {"replicates": replicates, "shard_size": 333}, tmp_path / "t", workers=workers)
    assert samples(tmp_path / "t").tobytes() == samples(store).tobytes()
    assert samples(store).mean() == pytest.approx(0.3, abs=4 * (0.21 / 3000) ** 0.5)


def test_blocks_cells_seeds_and_spawned_generators_have_random_numbers_of_their_own(tmp_path):
    bigjump.estimator("mine")(lambda problem, rng, count: rng.spawn(1)[0].random(count))
    for seed in (1, 2):
        bigjump.run(SPEC | {"seed": seed, "sweep": {"p": [1, 2]}}, tmp_path / f"{seed}")
    assert len(np.unique([samples(tmp_path / "1"), samples(tmp_path / "2")])) == 4 * 3000


def test_a_store_is_read_merged_and_packed_without_the_code(store, tmp_path, forget):
    bigjump.run(SPEC | {"seed": 1, "algorithms": {"mine": {"tilt": 0.5}}}, tmp_path / "t")
    expected = bigjump.summarize(store)
    forget()
    bigjump.pack(store, tmp_path / "s.zip")
    assert bigjump.summarize(tmp_path / "s.zip").equals(expected)
    assert bigjump.merge([store, tmp_path / "t"], tmp_path / "m")["replicates"].item() == 6000
    for command in (["summary", "--details"], ["verify"], ["report", "--output", str(tmp_path / "r.html")]):
        done = invoke(command[0], str(tmp_path / "m"), *command[1:])
        assert done.code == 0, done.err
    assert "in the model with p = 0.3" in (tmp_path / "r.html").read_text("utf-8")


def test_drawing_without_the_code_says_what_is_missing(store, forget):
    assert bigjump.verify(store, replay=True)["replayed"].item() == 3
    forget()
    before = files_of(store)
    for draw in (lambda: bigjump.run(store, store), lambda: bigjump.verify(store, replay=True)):
        with pytest.raises(InputError, match="estimator mine is not defined in this process"):
            draw()
    with pytest.raises(InputError, match=r"algorithms.mine names no method.*@bigjump.estimator"):
        bigjump.run(SPEC, store)
    assert files_of(store) == before


def test_others_in_the_store_grow_and_replay_without_it_and_leave_its_damage_alone(store, forget):
    whole = samples(store)
    next(path for path in (store / "samples/c").rglob("*") if path.is_file()).unlink()
    with pytest.raises(RunError):
        bigjump.verify(store)
    forget()
    bigjump.estimator("other")(biased)
    with pytest.warns(BigjumpWarning, match="damaged samples of mine"):
        bigjump.run(SPEC | {"algorithms": {"other": {}}}, store)
    bigjump.estimator("mine")(coin)
    summary = bigjump.run(SPEC, store)
    assert samples(store)[..., :1, :].tobytes() == whole.tobytes()
    assert "disagrees with other" in summary["flags"].sel(algorithm="mine").item()
    forget()
    bigjump.estimator("other")(biased)
    with pytest.raises(InputError, match="other cells replay as they should, but the estimator mine"):
        bigjump.verify(store, replay=True)


def test_a_change_without_a_new_version_is_refused_everywhere(store, tmp_path):
    bigjump.estimator("mine")(biased)
    bigjump.run(SPEC | {"seed": 1}, tmp_path / "t")
    before = files_of(store)
    for action in (
        lambda: bigjump.run(SPEC | {"replicates": 4000}, store),
        lambda: bigjump.run(store, tmp_path / "copy"),
        lambda: bigjump.verify(store, replay=True),
        lambda: bigjump.merge([store, tmp_path / "t"], tmp_path / "m"),
    ):
        with pytest.raises(InputError, match=r"code of the estimator mine (has )?changed.*version=1"):
            action()
    assert files_of(store) == before


def test_a_new_version_grows_the_store_and_is_compared_with_the_old(store):
    old = samples(store)
    bigjump.estimator("mine", version=2)(biased)
    with pytest.warns(BigjumpWarning, match="keeps the samples that version 1 of mine drew"):
        summary = bigjump.run(SPEC | {"replicates": 6000}, store)
    assert samples(store)[..., :3000].tobytes() == old.tobytes()
    assert not summary["trusted"].item() and "the estimate mixes the two" in summary["flags"].item()
    with pytest.raises(RunError, match="version 1 of mine gives those bits"):
        bigjump.verify(store, replay=True)
    bigjump.estimator("mine")(coin)
    with pytest.raises(InputError, match="has samples of version 2 of the estimator mine"):
        bigjump.run(SPEC, store)


def with_one(value, rng, count):
    return np.r_[rng.random(count - 1), value]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (
            lambda rng, count: 1 / 0,
            r"raised ZeroDivisionError: division by zero \(test_pipeline.py, line \d+",
        ),
        (lambda rng, count: sys.exit(3), "raised SystemExit"),
        (lambda rng, count: with_one(np.nan, rng, count), "returned NaN"),
        (lambda rng, count: with_one(-np.inf, rng, count), "returned an infinite value"),
        (lambda rng, count: rng.random((count, 1)), r"of shape \(1024, 1\)"),
        (lambda rng, count: rng.random(), r"of shape \(\)"),
        (lambda rng, count: None, "returned None"),
        (lambda rng, count: rng.random(count) + 1j, "of type complex128"),
        (lambda rng, count: np.ma.masked_less(rng.random(count), 0.5), "masked"),
        (lambda rng, count: {"values": rng.random(count)}, "put the replicates under 'value'"),
        (lambda rng, count: {"value": np.ones(count), "x": [1]}, r"the mark x of shape \(1,\)"),
        (
            lambda rng, count: {"value": np.ones(count), "x": with_one(np.nan, rng, count)},
            "NaN as the mark x",
        ),
        (lambda rng, count: {"value": np.ones(count), f"x{rng.integers(1e9)}": np.ones(count)}, "same marks"),
        (lambda rng, count: np.random.default_rng(1).random(count), "did not use rng"),
        (lambda rng, count: rng.random(count) + np.random.default_rng().random(), "from the same rng"),
    ],
)
def test_a_fault_names_its_cell_and_spoils_no_other(tmp_path, fault, cause):
    @bigjump.estimator("mine")
    def mine(problem, rng, count):
        return fault(rng, count) if problem.model["p"] == 2 else rng.random(count)

    with pytest.raises(RunError, match=f"p=2, mine: mine .*{cause}"):
        bigjump.run(SPEC | {"sweep": {"p": [1, 2, 3]}}, tmp_path / "s")
    assert bigjump.summarize(tmp_path / "s")["replicates"].values.ravel().tolist() == [3000, 0, 3000]


def test_a_cell_is_prepared_once_and_each_function_gets_its_own_settings():
    calls = []

    def prepare(problem, *, shift=0.0):
        calls.append(problem.model["p"])
        return problem.model["p"] + shift

    @bigjump.estimator("mine", prepare=prepare)
    def mine(centre, rng, count, *, terms=2):
        return centre + 1e-6 * rng.random((terms, count)).sum(0)

    spec = SPEC | {
        "sweep": {"p": [1, 2]},
        "shard_size": 500,
        "algorithms": {"mine": {"shift": 5, "terms": 3.0}},
    }
    assert bigjump.run(spec)["mean"].values.ravel() == pytest.approx([6 + 1.5e-6, 7 + 1.5e-6], abs=4e-8)
    assert sorted(calls) == [1, 2]


def test_assess_refuses_a_cell_before_anything_is_written(tmp_path):
    def assess(problem):
        if problem.model["p"] > 1:
            raise InputError("p is no probability")

    bigjump.estimator("mine", assess=assess)(coin)
    with pytest.raises(InputError, match=r"p=2, mine: .*p is no probability"):
        bigjump.run(SPEC | {"sweep": {"p": [0.5, 2]}}, tmp_path / "s")
    assert not (tmp_path / "s").exists()


def test_binary_gives_exact_intervals_and_is_enforced():
    bigjump.estimator("mine", binary=True)(coin)
    spec = SPEC | {"model": {"p": 1e-9}}
    assert bigjump.run(spec)["upper"].item() == pytest.approx(1 - 0.05 ** (1 / 3000), rel=1e-9, abs=0)
    assert bigjump.check(spec | {"precision": 0.1})["replicates"].item() == 3000
    bigjump.estimator("mine", binary=True)(lambda problem, rng, count: rng.random(count))
    with pytest.raises(RunError, match="neither 0 nor 1"):
        bigjump.run(spec)


def test_marks_are_stored_beside_their_replicates(tmp_path):
    @bigjump.estimator("mine")
    def mine(problem, rng, count):
        size = rng.exponential(size=count)
        return {"size": size, "value": size > 1, "excess": np.where(size > 1, size - 1, np.nan)}

    bigjump.run(SPEC | {"shard_size": 700}, tmp_path / "s")
    held = xr.open_zarr(tmp_path / "s")
    assert (held["samples"] == (held["size"] > 1)).all()
    assert np.array_equal(held["excess"], (held["size"] - 1).where(held["size"] > 1), equal_nan=True)
    assert bigjump.verify(tmp_path / "s", replay=True)["replayed"].item() == 5


SOURCE = """
import bigjump
import {helpers}

@bigjump.estimator("mine", prepare={helpers}.chance)
def mine(p, rng, count):
    return rng.random(count) < p
"""


@pytest.fixture
def modules(tmp_path, monkeypatch):
    """A folder on this process's path, with an estimator in `my_estimator` that uses `my_helpers`."""
    folder = tmp_path / "modules"
    folder.mkdir()
    (folder / "my_estimator.py").write_text(SOURCE.format(helpers="my_helpers"))
    (folder / "my_helpers.py").write_text("def chance(problem):\n    return problem.model['p']\n")
    monkeypatch.syspath_prepend(folder)
    yield folder
    for name in ("my_estimator", "my_helpers"):
        sys.modules.pop(name, None)


def install(folder, **entries):
    info = folder / "mine-1.dist-info"
    shutil.rmtree(info, ignore_errors=True)
    info.mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    lines = "".join(f"{name} = {target}\n" for name, target in entries.items())
    (info / "entry_points.txt").write_text(f"[bigjump.estimators]\n{lines}")


def test_an_installed_estimator_is_loaded_only_to_draw(modules, tmp_path, forget):
    install(modules, mine="my_estimator:mine", broken="absent_module", misnamed="my_helpers")
    bigjump.run(SPEC, tmp_path / "s")
    forget()
    del sys.modules["my_estimator"]
    bigjump.summarize(tmp_path / "s")
    for name, cause in [
        ("broken", "does not load: ModuleNotFoundError"),
        ("misnamed", "has no @bigjump.estimator"),
        ("my_estimator", "names no method"),
    ]:
        with pytest.raises(InputError, match=cause):
            bigjump.run(SPEC | {"algorithms": {name: {}}})
    assert "my_estimator" not in sys.modules


def test_workers_need_no_copy_of_the_code_and_give_the_same_bits(modules, tmp_path):
    __import__("my_estimator")
    typed = """
        import threading, bigjump
        SHIFT, lock = 2.0, threading.Lock()
        @bigjump.estimator("typed")
        def typed(problem, rng, count):
            return {"value": SHIFT + rng.random(count), "x": rng.random(count)}
        @bigjump.estimator("locked")
        def locked(problem, rng, count):
            with lock:
                return rng.random(count)
    """
    exec(textwrap.dedent(typed), {"__name__": "__main__"})
    spec = SPEC | {"shard_size": 700, "algorithms": {"mine": {}, "typed": {}}}
    bigjump.run(spec, tmp_path / "here")
    with DaskProcesses(tmp_path) as processes:
        processes.worker("only")
        with pytest.raises(RunError, match="locked cannot be sent to a worker: TypeError"):
            algorithms = {"algorithms": spec["algorithms"] | {"locked": {}}}
            bigjump.run(spec | algorithms, tmp_path / "there", scheduler=processes.file)
    assert samples(tmp_path / "there")[..., :2, :].tobytes() == samples(tmp_path / "here").tobytes()
