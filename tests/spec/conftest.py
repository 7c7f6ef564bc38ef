import tomllib

import pytest

from bigjump import InputError
from bigjump.spec import load_spec

CLEAN = """\
# Prämie, Größe
seed = 7
replicates = 2000

[sweep]
alpha = [1.45, 1.6]
n = [200]

[process]
sigma = 1.0

[[process.jumps]]
kind = "lomax"
side = "both"
rate = 0.25

[event]
kind = "ruin"
a = 2.0
b = 1.15

[algorithms.sba]
gamma = 0.25

[algorithms."low # [gamma] = 0,1"]
method = "sba"
gamma = 0.1
"""


@pytest.fixture
def text():
    return CLEAN


@pytest.fixture
def document():
    return tomllib.loads(CLEAN)


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Load text or bytes from a file called spec.toml."""
    monkeypatch.chdir(tmp_path)

    def load(content):
        (tmp_path / "spec.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_spec("spec.toml")

    return load


@pytest.fixture
def edited():
    def edited(old, new):
        assert old in CLEAN
        return CLEAN.replace(old, new, 1)

    return edited


@pytest.fixture
def refusal(load):
    """The message that a file's content, or a mapping, is refused with."""

    def refusal(content):
        with pytest.raises(InputError) as caught:
            load_spec(content) if isinstance(content, dict) else load(content)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal
