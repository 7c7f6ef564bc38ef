"""Paths as text: their laws for people, and a row for each path for programs."""

import math

import numpy as np
import xarray as xr

from bigjump.analysis import weighted
from bigjump.analysis.path_laws import QUANTITIES
from bigjump.report.rows import MISSING, Sheet
from bigjump.report.tables import formats

FORMATS = ("table", "csv", "json")
_LEAST_SHARE = 0.005  # of the paths, for their number of big jumps to be named


def render_paths(paths: xr.Dataset, format: str = "table") -> str:
    formats.check(format, FORMATS)
    if format == "table":
        heading = formats.paragraphs([f"{paths.attrs['question']}.", size(paths)])
        return f"{heading}\n\n{formats.write(format, [laws(paths), *used_up(paths)], remarks(paths))}"
    names = ["weight", *QUANTITIES]
    lines = zip(*(paths[name].values.tolist() for name in names), strict=True)
    table = [dict(zip(names, line, strict=True)) for line in lines]
    return formats.as_json(table) if format == "json" else formats.as_csv(table, names)


def labels(paths: xr.Dataset) -> dict[str, str]:
    """Each quantity's name in the user's terms."""
    unit, jump = paths.attrs["time_label"], paths.attrs["jump_label"]
    return {
        "time": "time" if unit == "time" else f"time ({unit})",
        "overshoot": paths.attrs["overshoot_label"],
        "final": f"final {paths.attrs['path_label']}",
        "largest_jump": f"largest {jump}",
        "second_jump": f"second largest {jump}",
        "largest_jump_back": f"largest {jump} the other way",
    }


def end_at_crossing(paths: xr.Dataset) -> bool:
    gaps = np.abs(paths["final"].values - paths.attrs["level"])
    return np.allclose(gaps, paths["overshoot"].values, atol=1e-9 * abs(paths.attrs["level"]))


def informative(paths: xr.Dataset) -> list[str]:
    """The quantities that vary from path to path. If paths end as they cross, the final value repeats the overshoot."""
    repeats = end_at_crossing(paths)
    values = {name: paths[name].values for name in labels(paths) if not (name == "final" and repeats)}
    return [name for name, own in values.items() if len(np.unique(own[np.isfinite(own)])) > 1] or ["time"]


def size(paths: xr.Dataset) -> str:
    return (
        f"{paths.sizes['path']:,} paths were drawn {paths.attrs['given']}, "
        f"and their effective number is {paths['effective_size'].item():,.0f}."
    )


def laws(paths: xr.Dataset) -> Sheet:
    header = [
        "",
        "mean",
        *("median" if p == 0.5 else f"{p:.0%} quantile" for p in paths["probability"].values),
    ]
    body = []
    for name in informative(paths):
        own = paths.sel(quantity=name)
        values = [own["mean"].item(), *own["quantiles"].values]
        errors = [own["std_error"].item(), *own["quantiles_std_error"].values]
        body.append([labels(paths)[name], *map(_measured, values, errors)])
    return Sheet("The paths' laws, with standard errors", header, body, 1)


def used_up(paths: xr.Dataset) -> list[Sheet]:
    """How often each treaty with an annual limit has run out, if there are any."""
    if "used_up" not in paths:
        return []
    body = []
    for treaty, flags in zip(paths["treaty"].values, paths["used_up"].values, strict=True):
        share, error = weighted.mean(flags.astype(float), paths["weight"].values)
        body.append([f"treaty {treaty}", f"{share:.1%} ± {error:.1%}" if error > 0 else f"{share:.1%}"])
    return [Sheet("How often each layer is used up, given ruin", ["", "used up in some year"], body, 1)]


def remarks(paths: xr.Dataset) -> list[str]:
    """The law of the number of big jumps, and the flags."""
    flags = [f"Note: {flag}." for flag in paths.attrs["flags"].split(" | ") if flag]
    counts, weights = paths["big_jumps"].values, paths["weight"].values
    if not paths.attrs["big_jump"] or not paths["largest_jump"].values.any():
        return flags
    shares = {
        count: weighted.mean((counts == count).astype(float), weights) for count in np.unique(counts).tolist()
    }
    parts = []
    for count, (share, error) in shares.items():
        if share >= _LEAST_SHARE:
            amount = f"{share:.1%} ± {error:.1%}" if error > 0 else f"{share:.1%}"
            jumps = f"{count} or more" if count == paths.sizes["rank"] else count
            parts.append(f"{amount} have {jumps}")
    said = ", ".join(parts)
    return [
        f"Big {paths.attrs['jump_label']}s are those of {paths.attrs['big_jump']:.4g} or beyond. Of the paths, {said}.",
        *flags,
    ]


def _measured(value: float, error: float) -> str:
    """With the digits that its error warrants."""
    if math.isnan(value):
        return MISSING
    if not error > 0:
        return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"
    decimals = 1 - math.floor(math.log10(error))
    if not -9 <= decimals <= 8:
        return f"{value:.3e} ± {error:.1e}"
    return " ± ".join(f"{round(part, decimals):,.{max(decimals, 0)}f}" for part in (value, error))
