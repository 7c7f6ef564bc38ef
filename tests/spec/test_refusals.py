"""Bad input gets one line that names the key, the value and the fix."""

import contextlib
import tomllib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bigjump import InputError
from bigjump.spec import load_spec


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("1.45,", "1.0,", "line 6: sweep.alpha = 1.0 must be greater than 1"),
        ("rate = 0.25", "rate = nan", "line 15: process.jumps.1.rate = nan is not a finite number"),
        ("rate = 0.25", "rate = -1", "line 15: process.jumps.1.rate = -1 must be greater than 0"),
        ("rate = 0.25", "rate = true", "rate = true is not a number"),
        ("rate = 0.25", 'rate = "0.25"', "without quotes"),
        (
            "rate = 0.25",
            "rtae = 0.25",
            "line 15: process.jumps.1.rtae = 0.25 is an unknown key; did you mean rate?",
        ),
        ("rate = 0.25", "", "line 12: process.jumps.1.rate is missing"),
        ('side = "both"', "", 'process.jumps.1.side is missing; set it to "up", "down" or "both"'),
        ('"lomax"', '"lomx"', 'line 13: process.jumps.1.kind = "lomx" is not known; did you mean lomax?'),
        ('kind = "lomax"', 'knid = "lomax"', "did you mean kind?"),
        ('"lomax"', "lomax", "line 13: `kind = lomax` has text with no quotes"),
        ('"lomax"', "\u201clomax\u201d", "curly quotes"),
        ('kind = "ruin"', "", "event.kind is missing"),
        ("b = 1.15", "b = inf", "for ruin with no cap, leave b out"),
        ("b = 1.15", "b = [1.1, 1.2]", "move the list under [sweep]"),
        (
            "b = 1.15",
            "c = 0.5",
            "event.c = 0.5 is an unknown key; the keys here are kind, a, b, horizon and monitoring",
        ),
        ("b = 1.15", "b = 1.15\nb = 2", "line 21: `b = 2` repeats a key"),
        ("b = 1.15", "b = 1.15\nb = [\n2]", "line 21: `b = [` repeats a key"),
        ("b = 1.15", "b = 1.15\n[event]", "line 21: `[event]` repeats a key or a heading"),
        ("[200]", "[200 40]", "line 7: `n = [200 40]` is inside a list"),
        ("[1.45, 1.6]", "[1.45, 1.6", "line 7: `n = [200]` is inside a list"),
        ("[200]", "[\n200,\n40 50,\n]", "line 9: `40 50,` is inside a list"),
        ("[200]", "[\n200,\n5%,\n]", "line 9: `5%,` has a per cent sign"),
        ('method = "sba"', 'method = "sba', 'line 26: `method = "sba` is not valid TOML'),
        ("[event]", "[event", "line 17: `[event` is not valid TOML"),
        ("b = 1.15", "b = .5", "a digit on each side"),
        ("b = 1.15", "seed = 3", "line 20: event.seed = 3 is in the wrong place; seed belongs at the top"),
        ("sigma = 1.0", "rate = 1.0", "rate belongs under [[process.jumps]]"),
        ("[event]", "[evnt]", "line 17: evnt is an unknown key; did you mean event?"),
        ("[event]", "[insurer]\n[event]", "line 17: [event] and [insurer] ask different questions"),
        ("b = 1.15", "horizon = 0", "line 20: event.horizon = 0 must be greater than 0"),
        ("b = 1.15", "horizon = nan", "event.horizon = nan must be greater than 0"),
        ("[200]", "[]", "has no values"),
        ("[200]", "[0]", "sweep.n = 0 must be at least 1"),
        ("[200]", "[200.5]", "sweep.n = 200.5 must be a whole number"),
        ("[200]", "[100, 200, ..., 1000]", "write out each number"),
        ("[200]", "[200", "close the list"),
        ("[200]", "[1e13]", "at most 1,000,000,000,000"),
        ("2000", "1e13", "replicates = 10000000000000.0 is above the limit"),
        ("seed = 7", "seed = -1", "must be at least 0"),
        ("seed = 7", "seed = 1e18", "write it out in full"),
        ("seed = 7", "seed = 2024-01-01", "seed is of type date"),
        ("seed = 7", "precision = 1", "write 0.01 for 1%"),
        ("seed = 7", "shard_size = 0", "shard_size = 0 must be at least 1"),
        ("gamma = 0.25", "rho = 1", "line 23: algorithms.sba.rho = 1 must be less than 1"),
        ("gamma = 0.25", "gama = 0.25", "did you mean gamma?"),
        ("gamma = 0.25", 'method = "crude"', "would report crude as sba"),
        (
            "algorithms.sba]",
            "algorithms.sba_ara]",
            "line 22: algorithms.sba_ara names no method; did you mean sba-ara?",
        ),
        ("algorithms.sba]", "algorithms.g0.25]", 'write [algorithms."g0.25"]'),
        ("gamma = 0.25", "[algorithms.SBA]", "algorithms.SBA repeats sba"),
        ('method = "sba"', 'method = "guidd"', "line 26: "),
    ],
)
def test_message(refusal, edited, old, new, expected):
    assert expected in refusal(edited(old, new))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b'{"seed": 1}', "YAML or JSON"),
        (b"#" * 4_000_001, "limit of 4 MB"),
        (b"a = " + b"[" * 5000, "too deep"),
        (b"a = " + b"9" * 5000, "too long"),
        (b"seed = 1\n" + b"a." * 30_000 + b"a = 1", "line 2: a key has more dots"),
        (b"[" + b'"a" . ' * 30_000 + b"a]", "line 1: a key has more dots"),
        (b'[sweep]\n"' + b"a." * 30_000 + b'a" = 1', "nested deeper"),
        (b"seed = 1", "asks nothing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_no_spec(refusal, content, expected):
    assert expected in refusal(content)


@pytest.mark.parametrize(
    ("source", "expected"),
    [("absent.toml", "there is no spec"), ("seed = 1\n", "not a path"), (3, "not int")],
)
def test_sources_that_are_no_spec(source, expected):
    with pytest.raises(InputError, match=expected):
        load_spec(source)


def test_a_huge_grid_is_refused_before_it_is_built(refusal, document):
    document["sweep"] |= {key: range(2, 1002) for key in ("n", "a", "b")}
    assert "4,000,000,000 cells" in refusal(document)
    document["sweep"]["n"] = range(1, 10**30)
    assert "sweep.n has more than" in refusal(document)


def test_a_process_with_nothing_random(refusal, document):
    assert "nothing is random" in refusal(document | {"process": {"mean": 1}, "sweep": {"n": 5}})


def test_a_mapping_that_holds_itself(refusal, document):
    document["process"]["jumps"].append(document)
    assert "nested deeper" in refusal(document)


def slots(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


WORDS = st.sampled_from(
    ["", "kind", "jumps", "1", "n", "method", "sba", "scipy", "alpha", "jumps.1.rate", "."]
)
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)
SEEDED = settings(derandomize=True, max_examples=300, deadline=None, suppress_health_check=list(HealthCheck))


@SEEDED
@given(data=st.data(), value=ANYTHING)
def test_any_value_in_any_place_is_refused_or_survives_a_round_trip(text, data, value):
    document = tomllib.loads(text)
    parent, key = data.draw(st.sampled_from(list(slots(document))))
    parent[key] = value
    try:
        spec = load_spec(document)
    except InputError as error:
        assert "pydantic" not in str(error) and "Input should" not in str(error)
    else:
        assert load_spec(spec.to_dict()) == spec


@SEEDED
@given(data=st.data(), typo=st.text("\"'[]{}=#.,\\\n 1a", max_size=3))
def test_a_typo_is_refused_or_read_as_toml_reads_it(load, text, data, typo):
    at = data.draw(st.integers(0, len(text)))
    typed = text[:at] + typo + text[at + data.draw(st.integers(0, 2)) :]
    with contextlib.suppress(InputError):
        assert load(typed) == load_spec(tomllib.loads(typed))
