import pytest

import bigjump
from tests.support.runs import small_spec


@pytest.mark.parametrize(
    "changes",
    [
        {"replicates": 10, "sweep": {"alpha": [1.5, 1.6], "n": [2, 3, 4], "a": [1.0, 1.1, 1.2, 1.3]}},
        {"replicates": 300_000, "shard_size": 1000, "sweep": {"alpha": 1.6, "n": 4}},
        {"replicates": 100_000, "sweep": {"alpha": 1.6, "n": 4}, "algorithms": {"guided": {}}},
    ],
)
def test_check_forecasts_the_blocks_and_inodes_that_a_store_takes(tmp_path, changes):
    spec = small_spec(algorithms={"crude": {}}) | changes
    forecast = bigjump.check(spec)[["bytes", "inodes"]].sum()
    bigjump.run(spec, tmp_path / "s")
    paths = [tmp_path / "s", *(tmp_path / "s").rglob("*")]
    blocks = sum(-(-path.stat().st_size // 4096) if path.is_file() else 1 for path in paths)
    assert float(forecast["inodes"]) == pytest.approx(len(paths), rel=1e-6, abs=0)
    assert float(forecast["bytes"]) == pytest.approx(4096 * blocks, rel=0.1, abs=0)
