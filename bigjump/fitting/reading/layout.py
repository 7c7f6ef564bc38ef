"""Where the table lies among a file's rows: its separator, its header and its first claim."""

import re
from collections import Counter
from functools import lru_cache
from itertools import islice

from bigjump.errors import InputError
from bigjump.fitting.reading import names
from bigjump.fitting.reading.amounts import is_number
from bigjump.fitting.reading.dates import is_date
from bigjump.fitting.reading.source import SAMPLE, WHITESPACE, Row, RowSource
from bigjump.fitting.reading.table import FileColumn, FileTable

_MISSING = re.compile(r"\W*(n/?a|nan|nat|null|none|inf(inity)?|unknown|missing|#.*[!?])?\W*", re.IGNORECASE)
_COMMA_IN_A_NUMBER = re.compile(r",0\d|\.\d{3},")  # as in 12,05 or 1.250,5, which are no pairs of cells
_UNIT = re.compile(r"(?<![\d.,' ])[' ]*000\W*$")  # such as EUR '000
_ANNOTATED = re.compile(r"\D{0,8}\d[\d.,]*\D{0,3}")  # such as ca. 12.5
_UNIT_OR_YEAR = re.compile(r"\b1?[.,' ]?000\b|\b(19|20)\d\d\b")  # which a column's name may hold
_HEADER_ROWS = 3  # at most: groups, names and units
_PREAMBLE_ROWS = 30  # a header is looked for this far down, below details that look like figures
_TELLING_ROWS = 200  # of the sample, spread evenly: enough to tell what each column holds


def find_table(sources: list[RowSource]) -> FileTable:
    """The first way of splitting the lines that gives a table with a column of numbers."""
    *split, whole = sources
    for source in split:
        table = _table(source)
        if table and not (source.separator in (",", WHITESPACE) and _splits_numbers(table, whole)):
            return table
    table = _table(whole)
    if table:
        return table
    sources[0].check()
    if not any(cell.strip() for _, cells in islice(whole.rows(), SAMPLE) for cell in cells):
        raise InputError(f"{whole.name} is empty; give a row for each claim")
    raise InputError(
        f"{whole.name} has no column of amounts; give a row for each claim, with its amount as a number"
    )


def _splits_numbers(table: FileTable, whole: RowSource) -> bool:
    """Whether the lines are single amounts, such as 12,5 or 1 250, and not pairs of cells."""
    if any(column.counts_rows or column.holds_years for column in table.columns):
        return False
    single = _table(whole)
    if not single:
        return False
    if table.named == len(table.columns) and table.source.separator == ",":
        unit = table.columns[-1].name.removeprefix("in ")
        return is_number(f"1 {unit}")  # the one name is such as "Amount, DKK"
    if single.named or table.source.separator == WHITESPACE:
        return True
    if any(_COMMA_IN_A_NUMBER.search(cell) for cell in single.columns[0].sample):
        return True
    raise InputError(
        f"{whole.name}, row {single.first_row}: {single.columns[0].sample[0]!r} may be one amount or two cells; "
        "add a row of column names above it"
    )


def _table(source: RowSource) -> FileTable | None:
    rows = [(number, [cell.strip() for cell in cells]) for number, cells in islice(source.rows(), SAMPLE)]
    filled = [row for row in rows if any(row[1])]
    bulk = [cells for _, cells in filled[min(len(filled) // 2, _PREAMBLE_ROWS) :]]
    bulk = bulk[:: 1 + len(bulk) // _TELLING_ROWS]
    if not bulk:
        return None
    width = Counter(map(len, bulk)).most_common(1)[0][0]
    kinds = [_commonest_kind([_cell(cells, place) for cells in bulk]) for place in range(width)]
    if "number" not in kinds:
        return None
    start = _first_claim(filled, kinds)
    header, start = _header(filled, start, kinds)
    body = [cells for _, cells in filled[start:]]
    samples = [tuple(filter(None, (_cell(cells, place) for cells in body))) for place in range(width)]
    lines = [cells for _, cells in header]
    if lines and len(lines[0]) == width - 1 and FileColumn(0, (), kinds[0], samples[0]).counts_rows:
        lines = [["", *cells] for cells in lines]  # R writes no name above its row names
    columns = [
        FileColumn(
            place, tuple(filter(None, (_cell(cells, place) for cells in lines))), kinds[place], samples[place]
        )
        for place in range(width)
    ]
    skipped = [row for row in filled[:start] if row not in header[:1]]
    return FileTable(source, columns, filled[start][0], skipped, len(lines[0]) if lines else 0)


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


@lru_cache(maxsize=4096)
def _kind(cell: str) -> str:
    if _MISSING.fullmatch(cell):
        return "empty"
    if _UNIT.search(cell):
        return "text"
    if is_number(cell):
        return "number"
    return "date" if is_date(cell) else "text"


def _commonest_kind(cells: list[str]) -> str:
    counts = Counter(kind for kind in map(_kind, cells) if kind != "empty")
    return counts.most_common(1)[0][0] if counts else "empty"


def _figures(cells: list[str], kinds: list[str]) -> list[str]:
    """What a row holds in the columns of numbers and dates: "right", "empty", or another kind."""
    found = (
        (_kind(_cell(cells, place)), kind) for place, kind in enumerate(kinds) if kind in ("number", "date")
    )
    return ["right" if held == kind else held for held, kind in found]


def _first_claim(rows: list[Row], kinds: list[str]) -> int:
    """The first row whose figures are all in place, unless it is a detail of the export, above the header."""
    states = [set(_figures(cells, kinds)) for _, cells in rows[: _PREAMBLE_ROWS + 1]]
    start = 0
    for place in range(1, len(states) - 1):
        after_gap = rows[place][0] > rows[place - 1][0] + 1
        like_claims = sum(state == {"right"} for state in states[:place])
        if after_gap and states[place] == {"text"} and 2 * like_claims <= place:
            start = place
    if rows[0][1] in ([str(n) for n in range(len(kinds))], ["", *map(str, range(len(kinds) - 1))]):
        start = 1  # pandas numbers the columns that have no name
    for place in range(start, len(rows)):
        figures = _figures(rows[place][1], kinds)
        if "right" in figures and set(figures) <= {"right", "empty"} and 2 * len(rows[place][1]) > len(kinds):
            return place
    return start


def _header(rows: list[Row], start: int, kinds: list[str]) -> tuple[list[Row], int]:
    """The header's rows, that of the names first. Faulty claims just below it move the start up."""
    while start > 1 and _is_faulty_claim(rows[start - 1][1], kinds):
        start -= 1
    if start == 1 and "right" in _figures(rows[0][1], kinds) and len(kinds) > 1 and "0" not in rows[0][1]:
        return [], 0
    block = rows[max(start - _HEADER_ROWS, 0) : start]
    block = [row for place, row in enumerate(block) if row[0] + len(block) - 1 - place == block[-1][0]]

    def merit(row: Row) -> tuple[int, int, int]:
        labels = set(filter(None, row[1]))
        telling = [label for label in labels if names.role_of(label) in ("amount", "loss", "claim", "date")]
        return len(labels), len(telling), row[0]

    block.sort(key=merit, reverse=True)
    if block and len(block[0][1]) == 1 and len(kinds) > 2:
        return [], start  # a title above a table that has no header
    return block, start


def _is_faulty_claim(cells: list[str], kinds: list[str]) -> bool:
    figures = _figures(cells, kinds)
    is_rule = len(cells) > 1 and not any(map(str.isalnum, "".join(cells)))  # dashes below the names
    if "right" in figures or (all(map(_MISSING.fullmatch, cells)) and not is_rule):
        return True
    is_lone_amount = len(figures) == len(cells) == 1 and bool(_ANNOTATED.fullmatch(cells[0]))
    return is_lone_amount and not _UNIT_OR_YEAR.search(cells[0])
