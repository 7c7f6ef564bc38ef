"""Reasons not to believe a derivative."""

import math
from collections.abc import Iterator

import numpy as np

from bigjump.sensitivities.series import FREE, Series, fit_series
from bigjump.sensitivities.survey import FALSE_ALARMS, Survey

_APART = 4.5  # standard errors


def about_the_centre(survey: Survey) -> list[str]:
    return [] if survey.centre.trusted else ["the answer itself is not to be believed", *survey.centre.flags]


def about_the_curve(survey: Survey, series: Series, pilot: Series) -> Iterator[str]:
    if survey.room.singular:
        yield "the answer bends sharply at this value, and its slope may be infinite; move the number a little"
    if series.p_value < FALSE_ALARMS or series.radius < 0.4 * series.reach:
        yield "no smooth curve fits the estimates near it: the answer may have a kink or a step there"
        return
    is_on_edge = not (survey.room.below and survey.room.above)
    growth = abs(series.derivatives[1]) - abs(pilot.derivatives[1])
    if is_on_edge and growth > _APART * math.hypot(series.errors[1], pilot.errors[1]):
        yield "the slope grows as the step shrinks: on this edge it may be infinite"
    known = series.estimates
    sides = [known.where(side * known.offsets > 0) for side in (-1, 1)]
    if all(len(side.means) > FREE + 1 and side.means.any() for side in sides):
        below, above = (fit_series(side, survey.edges(), False, survey.room.shapes) for side in sides)
        apart = np.abs(above.derivatives - below.derivatives) > _APART * np.hypot(above.errors, below.errors)
        if apart[:2].any():
            yield "the estimates on its two sides do not join smoothly: the answer has a kink or a step near it"
