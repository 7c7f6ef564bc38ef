"""The spread of an estimate over seeded draws of fitted parameters."""

import numpy as np
import xarray as xr

DRAW = "draw"  # the dimension: 0 is the fit itself, and the others are draws around it


def spread(summary: xr.Dataset) -> dict[str, xr.Variable]:
    """The number of draws, their mean, their central interval and their range. It takes two draws or more.

    Nothing is given while some points have only part of the draws, as in a store that `solve` filled: those that it
    chose are no fair sample.
    """
    if DRAW not in summary.dims:
        return {}
    drawn = summary[DRAW].values > 0
    if np.count_nonzero(drawn) < 2:
        return {}
    others = [name for name in summary["mean"].dims if name != DRAW]
    values = summary["mean"].transpose(DRAW, *others).values
    if (np.isnan(values).any(axis=0) & (summary["method"] != "").any(DRAW).values).any():
        return {}
    values, outside = values[drawn], (1 - summary.attrs["confidence"]) / 2
    least, lower, upper, most = np.quantile(values, [0, outside, 1 - outside, 1], axis=0)
    found = {
        "draws": np.isfinite(values).sum(axis=0),
        "draws_mean": values.mean(axis=0),
        "draws_lower": lower,
        "draws_upper": upper,
        "draws_min": least,
        "draws_max": most,
    }
    return {name: xr.Variable(others, column) for name, column in found.items()}
