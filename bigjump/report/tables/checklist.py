"""The result of `check` as plain text."""

import math
from collections import defaultdict

import numpy as np
import xarray as xr

from bigjump.report.rows import aligned, number, printable

_MOST_LINES = 12
_MOST_ROWS = 40
_TITLES = {
    "assumption_1": "Assumption 1 (heavy tails)",
    "assumption_2": "Assumption 2 (Lipschitz continuity)",
    "assumption_3": "Assumption 3 (the event)",
}
_COLUMNS = {
    "big_jumps": ("l*", "d"),
    "decay_exponent": ("exponent", ".4g"),
    "constant": ("constant", ".4g"),
    "approximation": ("approximation", ".3e"),
}


def render_check(found: xr.Dataset) -> str:
    problems = found.isel(algorithm=0, drop=True)
    sections = {"The spec as understood": list(map(printable, found.attrs["description"].splitlines()))}
    if found.attrs["uses_paper"]:
        sections |= {title: _statements(problems[name]) for name, title in _TITLES.items()}
        for label in found["algorithm"].values:
            conditions = found["conditions"].sel(algorithm=label, drop=True)
            sections[f"Conditions for strong efficiency of {printable(label)}"] = _statements(conditions)
    if found.attrs["form"] == "process":
        sections["Outside the large-deviation theory"] = _statements(problems["outside_theory"])
        sections["Large-deviation approximation, for large n"] = _approximations(problems)
    sections[f"Expected cost ({found.attrs['costs']}), without compiling"] = _costs(found)
    blocks = ["\n  ".join([title, *lines]) for title, lines in sections.items() if lines]
    if any(line.startswith("fails") for lines in sections.values() for line in lines):
        blocks.append(
            "What fails above limits the proofs of efficiency. It does not stop a run or bias its result."
        )
    if found.attrs["form"] == "process" and not found.attrs["uses_paper"]:
        blocks.append("Add sba or sba-ara under [algorithms] to see the paper's Assumptions 1 to 3 checked.")
    return "\n\n".join(blocks)


def _statements(texts: xr.DataArray) -> list[str]:
    """Each distinct line once, failures first, and where it applies if that is not everywhere."""
    places = defaultdict(list)
    for index, text in np.ndenumerate(texts.values):
        for line in text.splitlines():
            places[line].append(index)
    ordered = sorted(places, key=lambda line: not line.startswith("fails"))
    return _cut([line + _where(texts, np.array(places[line])) for line in ordered], _MOST_LINES)


def _where(texts: xr.DataArray, indices: np.ndarray) -> str:
    if len(indices) == texts.size:
        return ""
    used = {
        dim: texts[dim].values[np.unique(column)] for dim, column in zip(texts.dims, indices.T, strict=True)
    }
    partial = {dim: values for dim, values in used.items() if len(values) < texts.sizes[dim]}
    if math.prod(map(len, used.values())) > len(indices) or any(
        len(values) > 5 for values in partial.values()
    ):
        return f"  [{len(indices):,} of {texts.size:,} grid points]"
    return f"  [{'; '.join(f'{dim} = ' + ', '.join(map(number, values)) for dim, values in partial.items())}]"


def _approximations(problems: xr.Dataset) -> list[str]:
    grid = problems["big_jumps"]
    dims = {dim: grid[dim].values for dim in grid.dims}
    columns = [(problems[name].values, form) for name, (_, form) in _COLUMNS.items()]
    rows = [
        [number(axis[place]) for axis, place in zip(dims.values(), index, strict=True)]
        + [number(values[index], form) for values, form in columns]
        for index, description in np.ndenumerate(problems["description"].values)
        if description
    ]
    header, *lines = _table([[*map(str, dims), *(title for title, _ in _COLUMNS.values())], *rows], len(dims))
    return [header, *_cut(lines, _MOST_ROWS)]


def _costs(found: xr.Dataset) -> list[str]:
    costs = found[["replicates", "cpu_seconds", "bytes", "inodes"]]
    parts = [(printable(label), costs.sel(algorithm=label).sum()) for label in found["algorithm"].values]
    if len(parts) > 1:
        parts.append(("total", costs.sum()))
    rows = [
        [
            label,
            f"{float(part['replicates']):,.0f}",
            _in_units(float(part["cpu_seconds"]), {"s": 1, "min": 60, "h": 3600, "days": 86400}),
            _in_units(float(part["bytes"]), {"kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12}),
            f"{float(part['inodes']):,.0f}",
        ]
        for label, part in parts
    ]
    return _table([["algorithm", "replicates", "CPU time", "disk", "files"], *rows], 1)


def _in_units(amount: float, units: dict[str, float]) -> str:
    """Two digits, which is more than a forecast has."""
    unit = next((name for name in reversed(units) if units[name] <= amount), next(iter(units)))
    return f"{float(f'{amount / units[unit]:.2g}'):,g} {unit}"


def _table(rows: list[list[str]], keys: int) -> list[str]:
    return ["  ".join(row) for row in aligned(rows, keys)]


def _cut(lines: list[str], most: int) -> list[str]:
    if len(lines) <= most:
        return lines
    return [*lines[:most], f"... and {len(lines) - most:,} more, which bigjump.check returns in Python"]
