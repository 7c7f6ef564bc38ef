"""Numbers that TOML reads one way, and whoever writes decimal commas or thousands separators another."""

import re
import warnings
from collections.abc import Sequence
from itertools import pairwise

from bigjump.errors import BigjumpWarning, InputError
from bigjump.spec.faults import Path, dotted

_COUNTS = "n|replicates|seed|shard_size|draws"
_SUMS = "capital|premium|retention|limit|rate"
_POINTED = r"(?<![\d._])([1-9]\d{0,2})\.(\d{3})(?![\deE_])"
_GRID_STEP = 10  # a round value and a multiple of it up to this one are a plain grid


def check_separators(path: Path, written: str, where: str) -> None:
    """Refuse the value of a statement if it is probably misread, and warn if it may be."""
    subject = f"{where}: {dotted(path)}"
    doubt = _ambiguous_comma(path, written) if path[0] == "sweep" else None
    if doubt:
        raise InputError(f"{subject} {doubt}")
    for whole, rest in _pointed(_COUNTS, path, written):
        raise InputError(
            f"{subject} has {whole}.{rest}, in which the point may be a thousands separator; write {whole}{rest} "
            "in digits alone" + (f", or {whole}" if rest == "000" else "")
        )
    for whole, rest in _pointed(_SUMS, path, written):
        if rest.endswith("0"):
            read = f"{whole}.{rest}".rstrip("0").rstrip(".")
            _warn(
                f"{subject} has {whole}.{rest}, which is read as {read}; if the point is a thousands "
                f"separator, write {whole}{rest}"
            )
    if path[0] == "sweep" and re.fullmatch(f"n|{_SUMS}", path[-1]):
        for first, second in filter(None, map(_thousands_in, _runs(written))):
            _warn(
                f"{subject} has {first},{second}, which is read as two values; if the comma is a thousands "
                f"separator, write {first}{second}, and otherwise put a space after it"
            )


def _warn(message: str) -> None:
    warnings.warn(message, BigjumpWarning, stacklevel=2)


def _pointed(keys: str, path: Path, written: str) -> list[tuple[str, str]]:
    """The numbers like 10.000 that a statement gives to any of `keys`, also within an inline table."""
    values = re.findall(rf"""\b(?:{keys})["']?\s*=\s*(\[[^\]]*|[^\s,}}]+)""", f"{path[-1]} = {written}")
    return [number for value in values for number in re.findall(_POINTED, value)]


def _runs(written: str) -> list[list[str]]:
    """The values of a statement's lists, in groups that are parted by a comma with no space."""
    lists = (inside.strip().rstrip(",") for inside in re.findall(r"\[([^\[\]]*)\]", written))
    return [run.split(",") for inside in lists for run in re.split(r"\s*,\s+|\s+,", inside)]


def _ambiguous_comma(path: Path, written: str) -> str | None:
    """`[1,15]` is two values to TOML, and one to whoever writes decimal commas."""
    runs, whole = _runs(written), path[-1] == "n"
    for run in runs:
        if not (_may_be_one_count(run, runs) if whole else _may_be_decimals(run)):
            continue
        first, second = run[:2]
        if not _may_be_thousands(first, second):
            one, cause = first if whole else f"{first}.{second}", "decimal comma"
        else:
            one = first + second + ("" if whole else f" or {float(f'{first}.{second}'):g}")
            cause = "decimal or thousands comma"
        fix = f"write {one} for one value, or {first}, {second} with a space for two"
        return f"has {first},{second}, which may be one number with a {cause}; {fix}"
    return None


def _may_be_thousands(first: str, second: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2},\d{3}", f"{first},{second}"))


def _thousands_in(run: list[str]) -> tuple[str, str] | None:
    """Two neighbours that may be one number, unless the run is a plain grid, like 50,100 or 5,250,700."""
    pairs = [pair for pair in pairwise(run) if _may_be_thousands(*pair)]
    if not pairs or not all(map(str.isdecimal, run)):
        return None
    grid = list(map(int, run))
    if len(grid) == 2:
        plain = grid[0] % 10 == 0 and grid[1] % grid[0] == 0 and grid[1] <= _GRID_STEP * grid[0]
    else:
        plain = _is_sorted(grid)
    return None if plain else min(pairs, key=lambda pair: len(pair[0]))


def _is_sorted(grid: Sequence[float]) -> bool:
    return list(grid) in (sorted(grid), sorted(grid, reverse=True))


def _may_be_decimals(run: list[str]) -> bool:
    """A pair of whole numbers, or several pairs that make no sense as a grid."""
    if len(run) % 2 or not re.fullmatch(r"([-+]?\d+,\d+([eE][-+]?\d+)?,)+", ",".join(run) + ","):
        return False
    return len(run) == 2 or not _is_sorted([float(part) for part in run])


def _may_be_one_count(run: list[str], runs: list[list[str]]) -> bool:
    """`[100,200]` is two values of n. `[1,500]`, `[10,500, 20,500]` and `[200,0]` are in doubt."""
    paired = len(runs) > 1 and all(len(other) == 2 for other in runs)
    return bool(re.fullmatch(r"\d{1,3},\d{3}|\d+,0" if paired else r"\d,\d{3}|\d+,0", ",".join(run)))
