"""One book of claims, saved as people save it."""

import datetime
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

from bigjump import InputError
from bigjump.fitting.reading.claims import read_claims

COUNT = 60
AMOUNTS = np.round(np.random.default_rng(1).lognormal(7, 2, COUNT), 2).tolist()
DAYS = [datetime.date(1998, 1, 4) + datetime.timedelta(24 * place + place // 3) for place in range(COUNT)]
YEARLY = {year: len(list(days)) for year, days in itertools.groupby(DAYS, lambda day: day.year)}


def table(line="{day},{x}", header="date,amount", footer=""):
    def row(place, day, x):
        english = f"{x:,.2f}"
        spellings = {
            "english": english,
            "german": english.translate(str.maketrans(",.", ".,")),
            "french": english.translate(str.maketrans(",.", "\u202f,")),
            "swiss": english.replace(",", "\u2019"),
            "comma": str(x).replace(".", ","),
            "serial": (day - datetime.date(1899, 12, 30)).days,
        }
        return line.format(i=place + 1, day=day, x=x, **spellings)

    rows = [row(place, *claim) for place, claim in enumerate(zip(DAYS, AMOUNTS, strict=True))]
    return "\n".join([*filter(None, [header]), *rows, footer])


def changed(text, row, line):
    lines = text.split("\n")
    return "\n".join([*lines[: row - 1], line, *lines[row:]])


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "claims.csv"
        path.write_bytes(text.encode(encoding))
        return read_claims(path, **options)

    return read


DATED = {
    "no header": table(header=""),
    "semicolons": table("{day:%d.%m.%Y};{german} €", "Schadendatum;Betrag"),
    "quoted thousands": table('{day:%m/%d/%Y},"${english}"', "Loss date,Paid"),
    "tabs": table("{day:%d/%m/%y}\t{french}", "date\tmontant"),
    "bars": table("{day:%y-%m-%d}|CHF {swiss}", "date|x"),
    "aligned": table("{day:%Y}   {x:>12}", "year         size"),
    "index": table("{i},{day:%Y/%m/%d},{x}", ",when,dat"),
    "row names of R": table('"{i}" {day} {x}', '"day" "x"'),
    "month names": table('"{day:%A, %B %d, %Y}",{x}'),
    "short month names": table("{day:%d-%b-%y},{x:e}"),
    "times": table("{day}T12:30:00+01:00,{x}"),
    "compact dates": table("{day:%Y%m%d},{x}", "a,b"),
    "serial dates": table("{serial},{x}"),
    "months": table("{day:%Y-%m},{x}"),
    "two-digit years": table("{day:%y},{x}", "Year,Loss"),
    "unnamed years": table("{day:%Y},{x}", ""),
    "title": table(header="Fire claims, 1998 to 2001\nExported,2024-01-31\n\ndate,amount"),
    "details like claims": table("{day:%Y};{x}", "Report\n2024;1\n\nyear;amount"),
    "units": table(header="date,amount\n,EUR 000"),
    "underlined": table(header="date,amount\n----,------"),
    "total": table(footer=f"Total,{sum(AMOUNTS):.2f}"),
    "total losses": table("Total,{day},{x}", "extent,date,x"),
    "source": table(footer="\nSource: our own books"),
    "empty rows": table("{day};{x};\n;;\n", "date;amount;"),
    "many columns": table(
        'C{i},{i}7,{day},2024-01-05,"fire, then\nwater",{x}', "ref,policy no,loss date,paid date,cause,paid"
    ),
    "padded with NUL": table("{day},fire\0\0,{x}", "date,cause,x"),
    "year and date": table("{day:%Y},{day},{x}", "year,date,x"),
}


@pytest.mark.parametrize("form", DATED)
def test_every_form_gives_the_same_claims_and_years(read, form):
    claims = read(DATED[form])
    np.testing.assert_allclose(claims.amounts, AMOUNTS, rtol=1e-6 if "short" in form else 0)
    assert (claims.period.years, claims.period.counts) == (4, YEARLY)


@pytest.mark.parametrize(
    ("line", "header"),
    [
        ("{x}", ""),
        ("{x}", "Claims of 1998, fire\n\namount"),
        ("{comma}", "Betrag"),
        ("{comma}", "Amount, DKK"),
        ("{german}", ""),
        ("{english}", "amount"),
        ("{french}", "montant"),
        ("{i},{x}", "rownames,dat"),
        ("{i},{x}", ",0"),
        ("kr. {german}", "beløb"),
    ],
)
def test_amounts_alone_need_the_years(read, line, header):
    assert read(table(line, header), years=4).amounts.tolist() == AMOUNTS
    with pytest.raises(InputError, match="--years"):
        read(table(line, header))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Höhe"),
        ("utf-16", "Höhe"),
        ("utf-16-be", "Höhe"),
        ("utf-32", "Höhe"),
        ("cp1252", "Höhe in €"),
        ("cp1251", "Выплата по договору"),
        ("cp932", "支払保険金の額"),
    ],
)
def test_names_survive_their_encoding(read, encoding, name):
    claims = read(table("{day};{x}", f"date;{name}").replace("\n", "\r\n"), encoding)
    assert (claims.column, claims.amounts.tolist()) == (name, AMOUNTS)


def test_what_is_skipped_is_said(read):
    assert "row 2 is no claim, and was skipped: 'EUR 000'" in read(DATED["units"]).notes
    assert "row 62 of" in read(DATED["total"]).warnings[0]
    assert "row 63 " in read(DATED["source"]).notes[0]
    assert "'premium'" in read(table("{day},{i}.5,{x}", "date,premium,loss")).warnings[0]


@pytest.mark.parametrize("row", [2, 7, COUNT + 1])
@pytest.mark.parametrize(
    "cell", ["0", "-3.5", "(3.5)", "3.5-", "", "n/a", "#DIV/0!", "inf", "ca. 12.5", "1e999"]
)
@pytest.mark.parametrize("line", ["{day},{x}", "{x}"])
def test_a_bad_amount_is_named_by_its_row_and_dropped_only_on_request(read, line, row, cell):
    text = changed(table(line, line.format(day="date", x="x")), row, line.format(day=DAYS[row - 2], x=cell))
    if line == "{x}" and not cell:
        assert len(read(text, years=4).amounts) == COUNT - 1  # an empty row
        return
    with pytest.raises(InputError, match=rf"in row {row} .*--drop-invalid"):
        read(text, years=4)
    claims = read(text, years=4, drop_invalid=True)
    assert claims.amounts.tolist() == AMOUNTS[: row - 2] + AMOUNTS[row - 1 :]
    assert f"in row {row} " in claims.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("date,amount\n", "no column of amounts"),
        (table("{i}", "rownames"), "no column that looks like amounts"),
        ("\x89PNG\0\0\x01" + "a" * 50, "neither text nor"),
        (table("{day};{i}.250", "date;amount"), r"'1.250' in row 2 .*--decimal"),
        (changed(table("{day};{x}", "a;b"), 9, "1998-06-01;12,5"), "'12,5' in row 9 .* another decimal mark"),
        (changed(table("{day},${x}"), 9, "1998-06-01,€5"), "row 9 .* another currency"),
        (
            changed(table("{day},{x},EUR", "a,b,currency"), 9, "1998-06-01,5,USD"),
            "row 9: the currency is 'USD'",
        ),
        (changed(table(), 9, "1998-06-01,1,250.50"), "row 9: .* has 3 cells"),
        (changed(table("{day},{x},", "date,x,note"), 9, "1998-06-01,1,250.50,"), "row 9: .* has 4 cells"),
        (table("{day},{comma}"), "row 2: .* has 3 cells"),
        (changed(table("{day},{x},a", "a,b,c"), 9, '1998-06-01,5,"a'), "row 9: a quote"),
        (changed(table("a,{x}"), 9, f"Subtotal,{sum(AMOUNTS[:7])}"), "total among its claims, in row 9"),
        (table("{day},{x},{x}", "date,paid,incurred"), "'paid', 'incurred'.*--column"),
        (table("{day},{i}.5,", "date,share,amount"), "missing or not a number in rows 2, 3"),
        (table("{day},{day},{x}", "opened,closed,x"), "--date-column"),
        ("12,5\n3,75\n17,1\n", "row 1: '12,5' may be one amount or two cells"),
        (changed(table(), 9, "1998-02-30,5"), r"no date or year in row 9 \('1998-02-30'\)"),
        (changed(table(), 9, "1989-06-01,5"), "between 1989 and 1998.* row 9"),
        (changed(table("{day:%d/%m/%Y},{x}"), 9, "06/30/1998,5"), "row 9 .* another order"),
        (table("01/02/15,{x}"), "may begin or end with its year"),
    ],
    ids=itertools.count(),
)
def test_what_is_ambiguous_or_faulty_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("grand_total", [[], [f"Endsumme;{sum(AMOUNTS):.2f}"]])
@pytest.mark.parametrize("above", [False, True])
def test_subtotals_are_told_by_their_amounts_whatever_they_are_called(read, above, grand_total):
    lines, amounts = ["year;amount"], iter(AMOUNTS)
    for year, count in YEARLY.items():
        group = list(itertools.islice(amounts, count))
        claims, total = [f"{year};{x}" for x in group], [f"{year} Ergebnis;{sum(group):.2f}"]
        lines += total + claims if above else claims + total
    rows = [str(row) for row, line in enumerate(lines, 1) if "Ergebnis" in line]
    with pytest.raises(InputError, match=f"total among its claims, in rows {', '.join(rows)};"):
        read("\n".join(lines + grand_total), years=4)


def test_claims_that_add_up_by_chance_are_kept():
    for amounts in ([500.0] * 40, [1.0, 2.0, 3.0, *AMOUNTS], [*AMOUNTS, sum(AMOUNTS) / 2]):
        assert read_claims(amounts, years=1).amounts.tolist() == amounts


def test_rows_that_may_not_be_one_claim_each_are_warned_of(read):
    assert not read(table("C{i},{day},{x},1,7", "Claim no.,date,paid,count,policy no")).warnings
    [payments] = read(table("C{day:%Y%m},{day},{x}", "ClaimID,date,paid")).warnings
    assert "'ClaimID' has 'C199801' in several rows" in payments
    [groups] = read(table("{day},{x},3", "date,size,number of claims")).warnings
    assert "'number of claims' was not used" in groups


def test_options_settle_what_is_ambiguous(read):
    text = table("{day};{day:2020-%m-01};{i}.250;{x}", "a;b;Paid;Incurred")
    assert read(text, column=" paid", decimal=",", date_column="a").amounts[1] == 2250
    assert read(text, column="3", decimal=".", date_column="2").period.years == 1
    stated = read(text, column="Incurred", years=7)
    assert stated.period.years == 7 and "--date-column" in stated.warnings[0]
    with pytest.raises(InputError, match="no column 'x'; its columns are 'a', 'b', 'Paid', 'Incurred'"):
        read(text, column="x")


def test_two_named_columns_of_whole_numbers_are_not_one_amount(read):
    assert read("line,loss\n3,250\n1,17\n2,900\n", years=1).amounts.tolist() == [250, 17, 900]


def test_days_that_may_be_months_leave_the_years_and_say_so(read):
    claims = read(table("01/{day:%m/%Y},{x}"))
    assert claims.period.counts == YEARLY and "day or its month first" in claims.warnings[0]


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "claims.xlsx"
    book.active.append(["Notes on the claims", 2024])
    sheet = book.create_sheet("Fire")
    amounts = [place + 0.125 for place in range(1, COUNT + 1)]  # as text, 1.125 would be in doubt
    for row, cells in enumerate([("Date", "Amount"), *zip(DAYS, amounts, strict=True)], 4):
        for column, cell in enumerate(cells, 2):
            sheet.cell(row, column, cell)
    book.save(path)
    claims = read_claims(path)
    assert (claims.amounts.tolist(), claims.period.counts) == (amounts, YEARLY)
    book.copy_worksheet(sheet)["C9"] = -1
    book.save(path)
    with pytest.raises(InputError, match=r"\(Fire, Fire Copy\); name one with --sheet"):
        read_claims(path)
    with pytest.raises(InputError, match="negative in row 9 "):
        read_claims(path, sheet="Fire Copy")
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match=r"cannot read .* as a workbook"):
        read_claims(path)


def test_claims_in_memory():
    dated = pd.Series(AMOUNTS, pd.to_datetime(DAYS))
    for claims in (dated.to_frame("loss"), {"date": DAYS, "x": AMOUNTS}, dated):
        assert read_claims(claims).period.counts == YEARLY
    assert read_claims(np.array(AMOUNTS), years=4).amounts.tolist() == AMOUNTS
    with pytest.raises(InputError, match="not a number in row 1 "):
        read_claims([np.nan, *AMOUNTS], years=4)


@pytest.mark.parametrize("limit", ["cells.MOST_CLAIMS", "source.MOST_BYTES"])
def test_the_limits_are_stated(read, monkeypatch, limit):
    monkeypatch.setattr(f"bigjump.fitting.reading.{limit}", COUNT - 1)
    with pytest.raises(InputError, match="more than the limit of"):
        read(table())
