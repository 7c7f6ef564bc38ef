"""The search for a derivative, with a formula plus normal noise in place of the samplers."""

import numpy as np

from bigjump.sensitivities.design import Design
from bigjump.sensitivities.question import DEFAULT_PRECISION, pose
from bigjump.sensitivities.room import survey
from bigjump.sensitivities.survey import Trial


def surroundings(spec, key, second=False):
    question = pose(spec, key, second)
    (variable,) = question.variables
    return survey(question, variable, question.spec.cells[0], variable.values[0])


def noisy_finding(room, answer, seed, order):
    design, rng = Design(room, DEFAULT_PRECISION, order), np.random.default_rng(seed)
    steps = design.steps()
    while True:
        try:
            batch = next(steps)
        except StopIteration as stop:
            return stop.value
        for value in batch.values:
            mean = answer(value)
            error = abs(mean) * batch.precision
            design.trials[value] = Trial(rng.normal(mean, error), error, 0.0, True, (), str(value))
