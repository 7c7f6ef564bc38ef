"""Specs that defeat a simple sampler, with true values from closed forms and transforms.

WRONG holds those on which a careless estimate looks right, and SLOW those with very many jumps or a long horizon.
"""

from typing import NamedTuple


class Hard(NamedTuple):
    spec: dict
    truth: float
    accuracy: float  # of the truth, in relative terms


def _case(truth, accuracy, n, event, *jumps, **process):
    event = {"kind": "barrier" if "c" in event else "ruin"} | event
    return Hard(
        {"sweep": {"n": n}, "process": process | {"jumps": list(jumps)}, "event": event}, truth, accuracy
    )


def _law(distribution, rate, **parameters):
    return {
        "kind": "scipy",
        "side": "up",
        "rate": rate,
        "distribution": distribution,
        "parameters": parameters,
    }


def _stable(side, weight=1, alpha=1.5):
    return {"kind": "stable", "side": side, "weight": weight, "alpha": alpha}


def _tempered(side, weight, beta, decay=1):
    return {"kind": "tempered", "side": side, "weight": weight, "beta": beta, "decay": decay}


def _lomax(alpha):
    return {"kind": "lomax", "side": "up", "rate": 1, "alpha": alpha}


def _table(sizes, tails, side="up"):
    return {"kind": "tabulated", "side": side, "sizes": sizes, "tails": tails}


_CLAIMS = _law("expon", 1)
_NEAR, _FAR = _law("uniform", 1e-7, loc=20, scale=10), _law("uniform", 1e-9, loc=500, scale=100)
_TO_THE_CAP = _table([0.5, 1, 14, 14], [0.01, 0.01, 0.00019090088708030313, 0])
_CGMY = _tempered("down", 0.025, 1.2, 20), _tempered("up", 0.025, 1.2, 5)

# fmt: off
WRONG = {
    # The drift covers most of the level.
    "bias-stable": _case(7.414724815e-10, 1e-5, 100, {"a": 1002.5}, _stable("down"), mean=1000),
    "bias-many-claims": _case(1.646015550e-110, 1e-6, 10, {"a": 1.01e6}, _law("expon", 1e6), mean=1e6),
    "bias-barrier": _case(7.408456172e-10, 1e-5, 100, {"a": 500, "c": 1000, "b": 2.5}, _stable("up")),
    "unseen-jump": _case(1.01e-7, 1e-6, 1, {"a": 10010}, _NEAR, _FAR, mean=1e4),
    "unseen-brownian": _case(9.996164991e-10, 1e-6, 100, {"a": 100.6}, _law("uniform", 1e-13, loc=500, scale=50),
                             sigma=1, mean=100),
    # Rounding would decide a tie.
    "tie-at-level": _case(8.324114929e-5, 1e-6, 100, {"a": 0.07}, _table([1, 1], [0.01, 0]), mean=0.01),
    "tie-in-sum": _case(1.024919667e-5, 1e-6, 1, {"a": 0.8}, _table([0.1, 0.1], [1, 0]), mean=0.1),
    "tie-at-cap": _case(1.3931994e-6, 1e-4, 100, {"a": 0.35, "b": 0.14}, _TO_THE_CAP, mean=0.024654775161751515),
    # Little capital, and many claims.
    "above-one": _case(0.9793175287, 1e-6, 744, {"a": 1e-9}, _CLAIMS),
    "said-impossible": _case(0.9819815628, 1e-6, 1000, {"a": 1e-5}, _CLAIMS),
    "out-of-memory": _case(0.9996431752, 1e-6, 100, {"a": 0.01}, _law("expon", 1e5)),
    # A long horizon, and a level just under the drift's reach.
    "long-horizon-low": _case(4.814790433e-8, 1e-6, 10**9, {"a": 1e-7}, _CLAIMS, mean=-0.2),
    "no-hits": _case(2.755748e-47, 1e-3, 10, {"a": 0.99999}, _tempered("down", 1, 0)),
}

SLOW = {
    "a-million-claims": _case(2.750042e-5, 1e-3, 1, {"a": 5000}, _law("expon", 1e6), mean=-1000),
    "a-million-lognormal-claims": _case(3.32235e-5, 1e-3, 1, {"a": 1659594}, _law("lognorm", 1e6, s=1),
                                        mean=1648721.271),
    "long-horizon": _case(1.62767549e-4, 1e-5, 10**8, {"a": 1e-5}, _lomax(2.5), mean=-0.4 / 3),
    "long-and-common": _case(0.164775, 5e-4, 10**6, {"a": 1e-4}, _lomax(2), mean=-0.1),
    "small-capital": _case(0.8060133, 1e-3, 1000, {"a": 2e-4}, _CLAIMS, mean=-0.2),
    "light-side-of-stable": _case(1.280259e-15, 1e-3, 100, {"a": 3}, _stable("down")),
    "light-side-of-tempered": _case(2.203722e-21, 1e-3, 10, {"a": 2}, _tempered("down", 1, 0.99)),
    "cgmy-barrier": _case(2.6265875e-5, 1e-4, 1, {"a": 0.2231435513142097, "b": 1, "c": 1}, *_CGMY,
                          mean=-1.019838219271472),
    "two-sided-stable": _case(0.01333908, 1e-4, 1, {"a": 0.5}, _stable("both", 0.002619920649312051, 1.7)),
    "barrier-by-drift": _case(8.130657e-6, 1e-3, 100, {"a": 0.1, "c": 10, "b": 2}, _stable("up")),
    "gamma-process": _case(1.962192e-9, 1e-3, 1, {"a": 10600}, _tempered("up", 1e4, 0), mean=1e4),
    "simple-walk": _case(4.456561e-5, 1e-3, 10**4, {"a": 0.1}, _table([1, 1], [3, 0], "both")),
}
# fmt: on
