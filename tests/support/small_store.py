"""Fixtures that tests/storage and tests/archive share."""

import shutil
import warnings

import pytest

import bigjump
from tests.support.runs import small_spec


@pytest.fixture(scope="session")
def spec():
    """Four cells of three shards, the last of them not full."""
    return small_spec(replicates=2500, shard_size=1000)


@pytest.fixture(scope="session")
def pristine(tmp_path_factory, spec):
    path = tmp_path_factory.mktemp("pristine") / "s"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bigjump.BigjumpWarning)
        bigjump.run(spec, path)
    return path


@pytest.fixture
def store(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "s")
