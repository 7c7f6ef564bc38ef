"""Merging, packing, and the stores of released formats."""

import hashlib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import bigjump
from bigjump import InputError, RunError
from bigjump.storage.reading import Store
from tests.support.runs import assert_holds

CELL = {"alpha": 1.6, "n": 8, "algorithm": "sba"}


def drawn(store, cell=CELL):
    values = xr.open_zarr(store)["samples"].sel(cell).values
    return values[~np.isnan(values)]


def test_merge_pools_seeds_and_counts_no_substream_twice(store, spec, tmp_path):
    longer = spec | {"replicates": 3700, "shard_size": 900, "sweep": {"alpha": 1.6, "n": [8, 16]}}
    bigjump.run(longer, tmp_path / "longer")
    bigjump.run(spec | {"seed": 1, "replicates": 1200}, tmp_path / "other")
    summary = bigjump.merge([store, tmp_path / "longer", tmp_path / "other"], tmp_path / "all")
    assert summary["replicates"].sel(algorithm="sba").values.tolist() == [[3700, 4900, 3700]]
    expected = np.r_[drawn(tmp_path / "other"), drawn(tmp_path / "longer")]
    assert drawn(tmp_path / "all").tobytes() == expected.tobytes()
    assert summary["mean"].sel(CELL) == pytest.approx(expected.mean(), rel=1e-12, abs=0)
    assert (summary["stopped"] == "merged").all()

    again = bigjump.merge([tmp_path / "all", tmp_path / "other", tmp_path / "all"], tmp_path / "again")
    assert again["mean"].equals(summary["mean"])
    bigjump.verify(tmp_path / "again", replay=100)
    bigjump.run(tmp_path / "again", tmp_path / "rerun")
    assert drawn(tmp_path / "rerun").tobytes() == expected.tobytes()


def test_a_merged_cell_grows_with_replicates_that_it_does_not_hold(store, spec, tmp_path):
    bigjump.run(spec | {"seed": 1}, tmp_path / "other")
    bigjump.merge([store, tmp_path / "other"], tmp_path / "all")
    bigjump.run(spec | {"replicates": 6000}, tmp_path / "all")
    bigjump.run(spec | {"replicates": 3500}, store)
    assert drawn(tmp_path / "all").tobytes() == np.r_[drawn(tmp_path / "other"), drawn(store)].tobytes()


def test_merge_refuses_other_problems_and_an_existing_store(store, spec, tmp_path):
    bigjump.run(spec | {"event": {"kind": "ruin", "a": 1.0}}, tmp_path / "other")
    with pytest.raises(InputError, match=r"event\.b"):
        bigjump.merge([store, tmp_path / "other"], tmp_path / "all")
    with pytest.raises(InputError, match="a store already"):
        bigjump.merge([store, store], tmp_path / "other")
    assert not (tmp_path / "all").exists()


def test_a_pack_serves_every_reader_and_reruns_the_experiment(store, spec, tmp_path):
    pack = tmp_path / "p.zip"
    bigjump.pack(store, pack)
    assert bigjump.summarize(pack, recompute=True)["mean"].equals(
        bigjump.summarize(store, recompute=True)["mean"]
    )
    bigjump.verify(pack, replay=True)
    bigjump.write_report(pack, tmp_path / "report.html")
    assert bigjump.check(pack, measure=False).sizes["n"] == 2
    assert bigjump.merge([pack, store], tmp_path / "merged")["replicates"].max() == 2500
    with zarr.storage.ZipStore(pack, mode="r") as zipped:
        assert_holds(zipped, spec)
    bigjump.run(pack, tmp_path / "rerun")
    assert_holds(tmp_path / "rerun", spec)


@pytest.mark.parametrize("place", [0.02, 0.5, 0.98])
def test_any_flipped_bit_in_a_pack_is_found(store, tmp_path, place):
    bigjump.pack(store, tmp_path / "p.zip")
    data = bytearray((tmp_path / "p.zip").read_bytes())
    data[int(place * len(data))] ^= 1
    (tmp_path / "p.zip").write_bytes(data)
    with pytest.raises(RunError, match="damaged"):
        bigjump.verify(tmp_path / "p.zip")


def test_a_store_of_format_1_opens_whole():
    """Never regenerate this store: it stands for those that users have. It was grown, and has a precision."""
    store = Path(__file__).parents[1] / "storage/format-1.zarr"
    assert bigjump.verify(store)["replicates"].sum() == 1080
    plain = xr.open_zarr(store)["samples"]
    for samples in (bigjump.open_samples(store).sel(n=plain["n"]), plain):
        assert samples.dims == ("alpha", "n", "b", "algorithm", "replicate")
        assert (
            hashlib.sha256(np.nan_to_num(samples.values, nan=-1).tobytes()).hexdigest()[:16]
            == "84b2c1513e514fc2"
        )
    summary = bigjump.summarize(store)
    np.testing.assert_allclose(summary["mean"], samples.mean("replicate").sortby("n"), rtol=1e-12)


def test_a_store_of_format_2_opens_whole():
    """Never regenerate this store either. It merges one of release 0.1.0 with a later one, and was then grown."""
    store = Path(__file__).parents[1] / "storage/format-2.zarr"
    assert bigjump.verify(store)["replicates"].sum() == 670
    samples = xr.open_zarr(store)["samples"]
    assert (
        hashlib.sha256(np.nan_to_num(samples.values, nan=-1).tobytes()).hexdigest()[:16] == "4f6e22ef14dd161d"
    )
    np.testing.assert_allclose(
        bigjump.summarize(store)["mean"], samples.mean("replicate").sortby("n"), rtol=1e-12
    )
    mixed = Store(store).cells[0, 0, 0, 1]
    assert mixed.streams == ((3, 0, 150, 1), (4, 0, None, 2))
    assert set(mixed.facts_by_version) == {1, 2}
