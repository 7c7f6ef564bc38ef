"""Packs that 0.2.0 wrote, of specs on which it gave a wrong number as trusted. They must never be written again."""

from pathlib import Path

import pytest

import bigjump
from tests.support import known

PACKS = sorted((Path(__file__).parent / "wrong-in-0.2.0").glob("*.zip"))


@pytest.mark.parametrize("name", ["far-atom-limit", "lost-drift-cgmy-arange"])
def test_a_replay_names_the_wrong_cell_and_a_new_run_is_right(name, tmp_path):
    (pack,) = (pack for pack in PACKS if pack.stem == name)
    with pytest.raises(bigjump.RunError, match=r"(?s)stream version 2 give .* bigjump 0\.2\.0"):
        bigjump.verify(pack, replay=1)

    (truth,) = (case.value for case in known.cases("tolerances") if case.name == name)
    with pytest.warns(bigjump.BigjumpWarning, match="older stream version"):
        found = bigjump.run(pack, tmp_path / "new.zarr", workers=1)
    assert abs(found["mean"].item() - truth) <= 4 * found["std_error"].item() < 0.15 * truth
