"""Loss tables with more than a date and an amount: what is doubted, and what the flags make of them."""

import csv
import datetime
import json
import tomllib
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bigjump
from bigjump import BigjumpWarning, InputError
from bigjump.fitting.reading.claims import read_claims
from bigjump.spec import load_spec
from tests.support.cli import invoke

RNG, COUNT = np.random.default_rng(0), 200
LOSSES = np.round(RNG.lognormal(9, 1, COUNT), 2)
OTHERS = np.round(RNG.lognormal(9, 1, COUNT), 2)
RATES = np.round(RNG.uniform(0.0001, 0.01, COUNT), 6)
COUNTS = RNG.integers(1, 20, COUNT)
YEARS = 2015 + np.arange(COUNT) % 5


def said(table, **options):
    """The warnings, or the refusal."""
    try:
        return " ".join(read_claims(table, **options).warnings)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("taken", "rival"),
    [
        ("Paid", "Outstanding"),
        ("amount", "indexed"),
        ("Total Insured Value", "FGU"),
        ("loss", "zzz"),
        ("a", "b"),
    ],
)
def test_a_rival_for_the_amount_is_named_until_a_column_is(taken, rival):
    table = {"year": YEARS, taken: LOSSES, rival: OTHERS}
    assert repr(rival) in said(table) and "--column" in said(table)
    assert not said(table, column=rival)


def test_a_sum_insured_is_not_taken_for_the_loss():
    for name in ("FGU", "Loss"):
        assert read_claims({"year": YEARS, "Total Insured Value": OTHERS, name: LOSSES}).column == name
    assert "confirm it with --column" in said({"year": YEARS, "Premium": OTHERS})


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        *(
            (name, COUNTS, "may be a count")
            for name in ("Claims", "Freq", "ClaimNb", "nclaims", "No. of losses")
        ),
        *((name, RATES, f"--rate-column '{name}'") for name in ("Rate", "Freq", "PeriodWeight")),
        ("policy_limit", 1000 * COUNTS, "--limit 'policy_limit'"),
    ],
)
def test_a_column_that_changes_what_a_row_means_is_warned_of_even_if_the_amount_is_named(
    name, cells, expected
):
    assert expected in said({"year": YEARS, name: cells, "paid": LOSSES}, column="paid")


def test_counts_alone_are_not_silently_fitted_as_amounts():
    assert "confirm it with --column" in said({"year": YEARS, "Claims": COUNTS})
    assert not said({"year": YEARS, "Claims": LOSSES.round()})


def test_labels_and_flags_are_no_rivals():
    assert not said({"claim no": 7 * np.arange(COUNT), "year": YEARS, "x": LOSSES, "at_limit": COUNTS % 2})


def test_a_weight_is_no_date():
    table = {"Period": 5 * np.arange(1, COUNT + 1), "PeriodWeight": ["0.001000"] * COUNT, "Loss": LOSSES}
    for columns in (table, {"Period": table["PeriodWeight"], "Loss": LOSSES}):
        with pytest.raises(InputError, match=r"no column of dates.*--years"):
            read_claims(columns)


def test_columns_are_added_up():
    table = {"year": YEARS, "paid": LOSSES.astype(str), "open": ["", "-5", *OTHERS[2:].astype(str)]}
    claims = read_claims(table, column=["paid", "open"])
    assert claims.amounts.tolist() == (LOSSES + np.r_[0, -5, OTHERS[2:]]).tolist()
    assert claims.column == "paid + open" and "empty in row 1, which counts as 0" in claims.notes[0]
    table["open"][4] = "tbc"
    assert "not a number in row 5 " in said(table, column=["paid", "open"])
    assert "named twice" in said(table, column=["paid", "2"])


def test_what_is_no_limit():
    table = {"year": YEARS, "x": LOSSES, "limit": ["", "-99", "5O000", *["50000"] * (COUNT - 3)]}
    claims = read_claims(table, limit="limit")
    assert claims.limits[:4].tolist() == [np.inf, np.inf, np.inf, 50_000]
    assert "no positive number in rows 2, 3 ('-99')" in claims.warnings[0]


def test_an_event_loss_table_is_kept_as_it_is(tmp_path):
    path, spec, plot = (tmp_path / name for name in ("events.csv", "book.toml", "events.svg"))
    losses = np.r_[1:150, np.sort(LOSSES)[149:]].round()  # sorted, so they begin like an index
    pd.DataFrame({"EventID": 1 + np.arange(COUNT), "Rate": RATES, "Loss": losses}).to_csv(path, index=False)
    assert "--rate-column 'Rate'" in invoke("fit", path).err
    assert read_claims(path, years=1).column == "Loss"

    done = invoke("fit", path, "--rate-column", "Rate", "-o", spec, "--plot", plot, "--format", "json")
    found, written = json.loads(done.out), tomllib.loads(spec.read_text("utf-8"))
    assert (
        found["rate"] == pytest.approx(RATES.sum(), rel=1e-6, abs=0)
        and found["xi"] is None
        and not found["warnings"]
    )
    assert found["expected_annual_claims"] == pytest.approx(RATES @ losses, rel=1e-6, abs=0)
    [line] = written["insurer"]["claims"]
    assert (line["sizes"], line["counts"]) == (losses.tolist(), RATES.tolist())
    assert load_spec(written).cells[0].wording.book.accounts.gross_claims == pytest.approx(
        RATES @ losses, rel=1e-6, abs=0
    )
    assert "events a year" in plot.read_text("utf-8")


def test_a_huge_event_loss_table_keeps_its_rate_and_its_mean(monkeypatch):
    monkeypatch.setattr("bigjump.fitting.fit.MOST_EVENTS", 100)
    found = bigjump.fit({"rate": RATES, "loss": LOSSES}, rate_column="rate")
    [line] = found.spec["insurer"]["claims"]
    assert len(line["sizes"]) == found.compression.sizes <= 40 and line["rate"] == pytest.approx(
        RATES.sum(), rel=1e-6, abs=0
    )
    assert np.dot(line["sizes"], line["counts"]) == pytest.approx(RATES @ LOSSES, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_column": "rate", "years": 5}, "--years has no meaning with --rate-column"),
        ({"rate_column": "bad", "column": "loss"}, "the rate is negative in rows 1, 2"),
        ({"rate_column": "bad", "column": "loss", "drop_invalid": True}, "has no event"),
        ({"rate_column": "loss", "column": "loss"}, "named twice"),
        ({"years": 5, "inflation": 0.03}, "needs each claim's date"),
        ({"years": 5, "inflation": 3}, "write 0.03 for 3%"),
        ({"years": 5, "limit": "cap"}, "limit = 'cap' must be a positive amount"),
        ({"years": 5, "limit": 0}, "limit = 0 must be a positive amount"),
        ({"years": 5, "limit": [1, 2]}, "limit must be one"),
        ({"years": 5, "limit": 3}, "0 claims below their limits"),
    ],
)
def test_flags_that_cannot_be_followed_are_refused(options, message):
    with (
        pytest.raises(InputError, match=message),
        warnings.catch_warnings(action="ignore", category=BigjumpWarning),
    ):
        bigjump.fit({"rate": RATES, "loss": LOSSES, "bad": -RATES}, **options)


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("text", ["Roof leak\nreopened", "leak\n1, 2 and 3\n", 'a "b"\n\nc'])
def test_a_quoted_line_break_is_read(tmp_path, place, text):
    rows = [["year", "amount"], *map(list, zip(YEARS, LOSSES, strict=True))]
    for number, row in enumerate(rows):
        row.insert(place, text if number % 7 == 5 else "note")
    with open(tmp_path / "claims.csv", "w", newline="") as file:
        csv.writer(file).writerows(rows)
    claims = read_claims(tmp_path / "claims.csv")
    assert claims.amounts.tolist() == LOSSES.tolist() and not claims.warnings


def test_ditto_marks_that_swallow_a_claim_are_warned_of(tmp_path):
    causes = ["fire", '"', '"', *["fire"] * (COUNT - 3)]
    lines = ["year,amount,cause", *map("{},{},{}".format, YEARS, LOSSES, causes)]
    (tmp_path / "claims.csv").write_text("\n".join(lines))
    assert "quotes join lines 3 to 4" in said(tmp_path / "claims.csv")


@pytest.mark.parametrize(
    ("title", "cell"), [("Claims", "XFD1"), ("Claims", "XFD90000"), ("Unused", "XFD1048576")]
)
def test_a_stray_cell_in_a_workbook_does_no_harm(tmp_path, title, cell):
    book = openpyxl.Workbook()
    book.active.title = "Claims"
    book.create_sheet("Unused")["A1"] = "notes"
    book.active.append(["date", "amount", "limit"])
    for year, loss in zip(YEARS.tolist(), LOSSES.tolist(), strict=True):
        book.active.append([datetime.date(year, 1 + year % 2 * 11, 3), loss])
    book.active["C9"], book[title][cell] = 1e6, "x"
    book.save(tmp_path / "claims.xlsx")
    claims = read_claims(tmp_path / "claims.xlsx", limit="limit")
    assert claims.amounts.tolist() == LOSSES.tolist() and list(claims.period.counts) == sorted(set(YEARS))
    assert claims.limits[7] == 1e6 and "were not read" in claims.notes[0]
