"""However a spec was saved or typed, it gives the clean file's cells, or says what is ambiguous."""

import codecs
import json

import numpy as np
import pytest
import xarray as xr

from bigjump.errors import BigjumpWarning
from bigjump.spec import load_spec


def meaning(spec):
    return repr([spec.seed, *((cell.coords, cell.identity, cell.replicates) for cell in spec.cells)])


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]
)
def test_encodings_and_line_ends(load, text, document, encoding, newline):
    assert meaning(load(text.replace("\n", newline).encode(encoding))) == meaning(load_spec(document))


def test_big_endian_mark(load, text):
    assert load(codecs.BOM_UTF16_BE + text.encode("utf-16-be")) == load(text)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"lomax"', '"Lomax"'),
        ('"both"', '" BOTH "'),
        ('"ruin"', '"Ruin"'),
        ('method = "sba"', 'method = "SBA"'),
        ("algorithms.sba]", "algorithms.SBA]"),
        ("2000", "2e3"),
        ("2000", "2.000e3"),
        ("a = 2.0", "a = 2.000\nhorizon = 1"),
        ("seed = 7", "seed = 7.0"),
        ("[200]", "[200.0]"),
        ("[200]", "200"),
        ("a = 2.0", "a = 2"),
        ("a = 2.0", "a\u00a0=\u00a02.0\u200b"),
        ("[1.45, 1.6]", "[1.45,1.6,]"),
        ("[1.45, 1.6]", "[\n 1.45, # 1,45\n 1.6\n]"),
        ("[[process.jumps]]", "[process.jumps]"),
        ("rate = 0.25", "rate = 0.25\nscale = 1"),
    ],
)
def test_spellings(load, edited, document, old, new):
    assert meaning(load(edited(old, new))) == meaning(load_spec(document))


def test_a_legacy_code_page_in_a_label_is_not_guessed(refusal, edited):
    message = refusal(edited("low", "größer").encode("cp1252"))
    assert "line 25" in message and "UTF-8" in message


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("b = 1.15", "b = 1,15", 20, "decimal comma"),
        ("b = 1.15", 'b = "1,15"', 20, "decimal point"),
        ("[1.45, 1.6]", "[1,45, 1,6]", 6, "write 1.45 for one"),
        ("[1.45, 1.6]", "[1.45, 1,6]", 6, "write 1.6 for one"),
        ("[1.45, 1.6]", "[2,5,3,6]", 6, "decimal comma"),
        ("[1.45, 1.6]", "[1,45; 1,6]", 6, "decimal comma"),
        ("[1.45, 1.6]", "[1,05]", 6, "decimal comma"),
        ("n = [200]", "n = [200]\nb = [1,15]", 8, "write 1.15 for one"),
        ("n = [200]", "n = [200]\njumps.1.rate = [0,5]", 8, "decimal comma"),
        ("[200]", "[1,500]", 7, "write 1500 for one"),
        ("[200]", "[10,500, 20,500]", 7, "write 10500 for one"),
        ("[200]", "[1,000, 2,000]", 7, "thousands separator"),
        ("2000", "2,000", 3, "thousands separator"),
        ("2000", "12,500", 3, "thousands separator or a decimal comma"),
        ("2000", "1,234,567", 3, "thousands separator"),
        ("2000", "10\u202f500", 3, "thousands separator"),
        ("2000", "10\u2019500", 3, "thousands separator"),
        ("b = 1.15", "b = 1,234.5", 20, "thousands separator"),
        ("b = 1.15", "b = 1.234,5", 20, "thousands separator"),
        ("n = [200]", "n = [200]\nb = [250,500]", 8, "write 250500 or 250.5 for one"),
        ("gamma = 0.25", "x = {gamma=.25,w=1}", 23, "a digit on each side"),
        ("2000", "10.000", 3, "thousands separator; write 10000"),
        ("2000", "1.000.000", 3, "thousands separator"),
        ("2000", "2.500", 3, "thousands separator; write 2500"),
        ("[200]", "[100, 1.000]", 7, "thousands separator; write 1000"),
        ("gamma = 0.25", "replicates = 50.000", 23, "thousands separator"),
        (
            "[algorithms.sba]\ngamma = 0.25",
            "[algorithms]\nsba = {replicates = 5.000}",
            23,
            "thousands separator",
        ),
        ("[200]", "[200, 400, 2e2]", 7, "repeated value 200"),
        ("[1.45, 1.6]", "[1.6, 1.60]", 6, "repeated value 1.6"),
    ],
)
def test_ambiguous_input_gets_the_cause_and_the_place(refusal, edited, old, new, line, cause):
    message = refusal(edited(old, new))
    assert message.startswith(f"spec.toml, line {line}: ") and cause in message


@pytest.mark.parametrize(
    ("written", "read"),
    [("[12,500]", (12, 500)), ("[7, 10,250]", (7, 10, 250)), ("[100,1,500]", (100, 1, 500))],
)
def test_a_comma_that_may_separate_thousands_gets_a_warning(load, edited, written, read):
    with pytest.warns(BigjumpWarning, match="line 7: sweep.n has .* read as two values"):
        assert load(edited("[200]", written)).axes["n"] == read


def test_a_point_that_may_separate_thousands_in_a_sum_gets_a_warning(load, edited):
    with pytest.warns(BigjumpWarning, match="line 15: .* read as 1.25; .* write 1250"):
        assert load(edited("rate = 0.25", "rate = 1.250")).cells[0].problem.process.jumps[0].rate == 1.25


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "line", ["n = [100,200]", "n = [50,100]", "n = [5,250,700]", "n = 9\na = [2,3,4,5]", "n = 9\na = [2, 3]"]
)
def test_tight_lists_that_can_mean_one_thing(load, edited, line):
    key, values = line.splitlines()[-1].split(" = ")
    assert list(load(edited("n = [200]", line)).axes[key]) == json.loads(values)


@pytest.mark.parametrize(
    "n", [range(200, 201), (200,), np.array([200.0]), np.array(200), xr.DataArray([200])]
)
def test_numpy_values(document, n):
    clean = load_spec(document)
    document["sweep"] = {"alpha": np.array([1.45, 1.6], np.float32), "n": n}
    document |= {"seed": np.uint8(7), "precision": None}
    document["event"] |= {"kind": np.str_("ruin"), "a": np.int64(2)}
    spec = load_spec(document)
    assert meaning(spec) == meaning(clean)
    assert json.loads(json.dumps(spec.to_dict())) == clean.to_dict()
