"""Numbers that TOML reads one way, and whoever writes decimal commas or thousands separators another."""

import re
import warnings

from bigjump.errors import BigjumpWarning, InputError
from bigjump.spec.faults import Path, dotted

_COUNTS = "n|replicates|seed|shard_size|draws"
_SUMS = "capital|premium|retention|limit"
_POINTED = r"(?<![\d._])([1-9]\d{0,2})\.(\d{3})(?![\deE_])"
_GRID_STEP = (
    10  # a pair of round values, of which the second is up to this many times the first, is a plain grid
)


def check_separators(path: Path, written: str, where: str) -> None:
    """Refuse the value of a statement if it is probably misread, and warn if it may be."""
    subject = f"{where}: {dotted(path)}"
    if path[0] == "sweep" and (doubt := _ambiguous_comma(path, written)):
        raise InputError(f"{subject} {doubt}")
    for whole, rest in _pointed(_COUNTS, path, written):
        raise InputError(
            f"{subject} has {whole}.{rest}, in which the point may be a thousands separator; write {whole}{rest} "
            "in digits alone" + (f", or {whole}" if rest == "000" else "")
        )
    for whole, rest in _pointed(_SUMS, path, written):
        if rest.endswith("00"):
            read = f"{whole}.{rest}".rstrip("0").rstrip(".")
            _warn(
                f"{subject} has {whole}.{rest}, which is read as {read}; if the point is a thousands "
                f"separator, write {whole}{rest}"
            )
    if path == ("sweep", "n"):
        for first, second in re.findall(r"(?<![\d,.])(\d{1,3}),(\d{3})(?![\d.eE]|,\d)", written):
            if not (
                first.endswith("0") and int(second) in range(0, _GRID_STEP * int(first) + 1, int(first) or 1)
            ):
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


def _ambiguous_comma(path: Path, written: str) -> str | None:
    """`[1,15]` is two values to TOML, and one to whoever writes decimal commas."""
    for inside in re.findall(r"\[([^\[\]]*)\]", written):
        runs = [run.split(",") for run in re.split(r"\s*,\s+|\s+,", inside.strip().rstrip(","))]
        for run in runs:
            if path[-1] == "n" and _may_be_one_count(run, runs):
                one, cause = run[0] + (run[1] if len(run[1]) == 3 else ""), "decimal or thousands comma"
            elif path[-1] != "n" and _may_be_decimals(run):
                one, cause = f"{run[0]}.{run[1]}", "decimal comma"
            else:
                continue
            fix = f"write {one} for one value, or {run[0]}, {run[1]} with a space for two"
            return f"has {run[0]},{run[1]}, which may be one number with a {cause}; {fix}"
    return None


def _may_be_decimals(run: list[str]) -> bool:
    """A pair of whole numbers, or several pairs that make no sense as a grid."""
    if len(run) % 2 or not re.fullmatch(r"([-+]?\d+,\d+([eE][-+]?\d+)?,)+", ",".join(run) + ","):
        return False
    grid = [float(part) for part in run]
    return len(run) == 2 or grid not in (sorted(grid), sorted(grid, reverse=True))


def _may_be_one_count(run: list[str], runs: list[list[str]]) -> bool:
    """`[100,200]` is two values of n. `[1,500]`, `[10,500, 20,500]` and `[200,0]` are in doubt."""
    paired = len(runs) > 1 and all(len(other) == 2 for other in runs)
    return bool(re.fullmatch(r"\d{1,3},\d{3}|\d+,0" if paired else r"\d,\d{3}|\d+,0", ",".join(run)))
