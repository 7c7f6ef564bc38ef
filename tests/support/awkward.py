"""Seeded specs of common events with awkward parts, for which `guided` and `crude` must agree.

They mix atoms with densities, put limits on or next to one another and next to 0, and make Brownian parts and jump
laws very narrow. The two estimators share the jump pieces and the event's translation, and no sampling code.
"""

import math

from tests.support.extremes import Dice


def awkward(seed):
    return (_option, _insurer, _process, _process)[seed % 4](Dice(seed))


def _near(dice, x):
    return x * (1 + dice.either(0, 0, 1, -1) * dice.between(1e-15, 1e-3))


def _perhaps(dice, **keys):
    return dice.either({}, {}, keys)


def _model(dice):
    between, either = dice.between, dice.either
    sigma, rate, steepness = (
        either(0, between(1e-9, 1e-2), between(0.02, 0.5)),
        between(0.1, 30),
        between(3, 40),
    )
    jump_mean, up, down = either(-1, 1) * between(0.005, 0.3), between(2.5, 50), between(1, 50)
    return either(
        ("black-scholes", {"sigma": sigma or 0.3}),
        ("merton", {"sigma": sigma, "rate": rate, "jump_mean": jump_mean, "jump_sigma": between(1e-6, 0.3)}),
        ("kou", {"sigma": sigma, "rate": rate, "p": either(0, 0.3, 1), "eta_up": up, "eta_down": down}),
        ("variance-gamma", {"sigma": between(0.01, 0.4), "theta": jump_mean, "nu": between(0.02, 1)}),
        ("cgmy", {"C": between(0.02, 2), "G": down, "M": up, "Y": either(-1.5, -0.5, 0, 0.3, 0.5)}),
        ("nig", {"alpha": steepness, "beta": either(-0.5, 0, 0.2) * steepness, "delta": between(0.05, 1)}),
    )


def _option(dice):
    between, either = dice.between, dice.either
    (model, parameters), way = _model(dice), either(-1, 1)
    crashes = {
        "kind": "pareto",
        "side": "down",
        "rate": between(0.01, 2),
        "scale": 0.1,
        "alpha": between(1.1, 4),
    }
    asset = {"model": model, "parameters": parameters, "spot": 100, "interest": either(0, 0.05, -0.02, 0.2)}
    barrier = 100 * math.exp(way * either(between(0.003, 0.5), between(0.05, 0.4), 0, -0.02))
    option = {
        "payoff": either("call", "put", "digital-call", "digital-put", "cash"),
        "knock": ("up-" if way > 0 else "down-") + either("in", "out"),
        "barrier": barrier,
        "maturity": between(0.02, 5),
    }
    if option["payoff"] != "cash":
        option["strike"] = _near(dice, either(100, 100, barrier, between(70, 140)))
    elif option["knock"].endswith("in"):
        option["paid"] = either("at-hit", "at-expiry")
    return {"asset": asset | _perhaps(dice, jumps=[crashes]), "option": option | _perhaps(dice, rebate=2)}


def _finite_jumps(dice):
    between, either = dice.between, dice.either
    size = either(0.1, 0.25, 0.5, 1.0, between(0.05, 2))
    multiples = dice.rng.integers(1, either(2, 4, 30), either(1, 2, 40))
    uniform = {"loc": either(0, size), "scale": either(size, between(1e-6, 1))}
    return {"rate": either(between(0.05, 5), between(0.05, 5), between(1e-6, 100))} | either(
        {"kind": "lomax", "alpha": 1 + between(0.05, 30), "scale": size},
        {"kind": "pareto", "alpha": 1 + between(0.05, 3000), "scale": size},
        {"kind": "genpareto", "threshold": size, "xi": either(-0.3, 0, 0.7), "beta": between(0.3, 3)},
        {"kind": "exponential", "scale": size},
        {"kind": "empirical", "sizes": (size * multiples).tolist()},
        {"kind": "empirical", "sizes": [size]},
        {"kind": "scipy", "distribution": "uniform", "parameters": uniform},
    )


def _insurer(dice):
    between, either = dice.between, dice.either
    lines = [
        _finite_jumps(dice) | _perhaps(dice, limit=either(1, between(0.2, 20)))
        for _ in range(either(1, 2, 3))
    ]
    layer = {"retention": either(0.5, 1, between(0.1, 5))} | _perhaps(dice, limit=between(0.5, 20))
    treaty = {"loading": between(0.05, 0.6)} | layer | _perhaps(dice, share=0.5)
    book = {
        "capital": either(0, _near(dice, 1), 2, between(1e-12, 20), between(0.5, 20)),
        "horizon": between(0.1, 20),
        "monitoring": either("continuous", "continuous", "end"),
        "claims": lines,
    }
    price = either({"loading": 0}, {"loading": between(0.01, 1)}, {"premium": between(1e-9, 5)})
    return {"insurer": book | price | either({}, {"treaty": treaty})}


def _process(dice):
    between, either = dice.between, dice.either

    def jumps():
        weight, beta = between(0.01, 1), either(0.1, 0.4)
        return {"side": either("up", "up", "down", "both")} | either(
            *(_finite_jumps(dice) for _ in range(5)),
            {
                "kind": "tempered",
                "weight": 5 * weight,
                "beta": either(-2, -0.5, 0, 0.3),
                "decay": between(0.5, 10),
            },
            {"kind": "semistable", "weight": weight, "beta": beta, "span": 2},
            {"kind": "layered", "weight": weight, "beta": beta, "alpha": 1 + between(0.1, 2)},
        )

    process = {
        "jumps": [jumps() for _ in range(either(1, 2, 3))],
        "sigma": either(0, 0, 0, between(1e-9, 1e-2), between(0.05, 2)),
        "mean": either(0, 0, 1, -1) * between(1e-6, 2),
    }
    level = _near(dice, either(0.5, 1, 2, between(0.05, 8), between(1e-12, 1e-2)))
    event = either(
        {"kind": "ruin"},
        {"kind": "ruin", "b": _near(dice, either(0.25, 0.5, 1, level, level / 2, between(0.1, 3)))},
        {
            "kind": "barrier",
            "b": _near(dice, either(0.5, 1, between(1e-12, 2))),
            "c": either(0, 0, 0.5, -0.5),
        },
    )
    return {"process": process, "event": event | {"a": level, "horizon": either(1, between(0.01, 20))}}
