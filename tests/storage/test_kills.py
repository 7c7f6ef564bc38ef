import pytest

import bigjump
from tests.support import kills
from tests.support.runs import assert_holds


def test_killed_drivers_lose_and_repeat_nothing(tmp_path):
    kills.kill_drivers(tmp_path, 4)


def test_killed_workers_lose_and_repeat_nothing(tmp_path):
    kills.kill_workers(tmp_path, 2)


def test_a_second_run_is_refused_and_a_dead_ones_claim_blocks_nothing(tmp_path, spec):
    endless = spec | {"replicates": 10**10, "precision": 1e-5, "sweep": {"alpha": 1.6, "n": 2}}
    process = kills.start(endless, tmp_path / "s")
    try:
        kills.wait_for((tmp_path / "s/zarr.json").exists)
        with pytest.raises(bigjump.InputError, match=rf"in use by another run \(process {process.pid} "):
            bigjump.run(spec, tmp_path / "s")
    finally:
        process.kill()
        process.wait()
    bigjump.run(spec, tmp_path / "s")
    assert_holds(tmp_path / "s", spec)
