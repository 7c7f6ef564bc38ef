"""What dates cost: `guided` beside a transform method, and a million dates beside continuous monitoring.

    python -m benchmarks.dates [transform] [million]

The transform method is the tests' convolution from date to date by FFT, on the coarsest grid that is good enough. A
method written for speed would need fewer points still.
"""

import itertools
import math
import sys
import time
from collections.abc import Iterator
from typing import Any

from benchmarks.measure import Line, Work, report, work_of
from benchmarks.options import CONTRACTS, PRECISIONS, spec_of, two_digits
from bigjump.spec import load_spec
from bigjump.tasks import draw, prepare
from tests.support import dated, known

BUDGET = 5e7  # draws for each figure
MOST_DRAWS, MOST_RATIO = 4e8, 3.0  # to a precision of 1%; and of a million dates to continuous monitoring
WIDTH = 5.0  # of the convolution's grid, to each side of the log spot
FINEST = 16  # its most cells, as a power of two

_CLAIMS = {"kind": "lomax", "rate": 50, "alpha": 2.5}
_PAPER = {"sigma": 1.0, "jumps": [{"kind": "lomax", "side": "both", "rate": 0.25, "alpha": 1.6}]}
_OTHERS: dict[str, dict[str, Any]] = {
    "insurer": {"insurer": {"capital": 100, "loading": 0.1, "horizon": 10, "claims": [_CLAIMS]}},
    "paper": {"process": _PAPER, "event": {"kind": "ruin", "a": 2, "b": 1.15}, "sweep": {"n": [200]}},
}


def _work(spec: dict[str, Any], method: str) -> Work:
    (cell,) = load_spec(spec | {"algorithms": {method: {}}}).cells
    sampler = prepare(cell.problem, cell.method)
    draw(sampler, 0, 0, 1)  # which loads its kernel
    return work_of(sampler, BUDGET)


def _convolution_seconds(case: known.Known) -> list[float]:
    """For each precision, on the coarsest grid from which all finer ones meet it: one alone may do so by luck."""
    found, worst = dict.fromkeys(PRECISIONS, math.nan), 0.0
    for power in range(FINEST, 5, -1):
        began = time.thread_time()
        price = dated.option_price(**case.spec, width=WIDTH, cells=2**power)
        seconds, worst = time.thread_time() - began, max(worst, abs(price / case.value - 1))
        found |= {precision: seconds for precision in PRECISIONS if worst <= precision}
    return list(found.values())


def transform() -> Iterator[Line]:
    """Known prices under dates, by `guided` and by convolution."""
    for case in known.cases("dated"):
        work = _work(case.spec, "guided")
        off = work.deviation(case.value)
        sampled = ", ".join(two_digits(work.w * work.draw / precision**2) for precision in PRECISIONS)
        convolved = ", ".join(map(two_digits, _convolution_seconds(case)))
        draws = work.w / 1e-2**2
        yield (
            f"{case.name}: {draws:.1e} draws to 1%, off by {off:+.1f} standard errors; seconds to 1% and 0.1%: "
            f"guided {sampled}; convolution {convolved}",
            draws <= MOST_DRAWS and work.agrees(case.value, case.accuracy),
        )


def _watched(spec: dict[str, Any], monitoring: int) -> dict[str, Any]:
    (name,) = {"option", "insurer", "event"} & {*spec}
    return spec | {name: spec[name] | {"monitoring": monitoring}}


def million() -> Iterator[Line]:
    """A million dates over continuous monitoring: `guided`'s work to a precision, and `crude`'s for a replicate."""
    specs = {" ".join(map(str, terms)): spec_of(*terms) for terms in CONTRACTS} | _OTHERS
    for (name, spec), method in itertools.product(specs.items(), ("guided", "crude")):
        continuous, at_dates = _work(spec, method), _work(_watched(spec, 10**6), method)
        ratio = at_dates.w / continuous.w if method == "guided" else at_dates.cost / continuous.cost
        yield f"{name}, {method}: a million dates take {ratio:.2f} times the work", ratio <= MOST_RATIO


if __name__ == "__main__":
    sys.exit(report(transform, million))
