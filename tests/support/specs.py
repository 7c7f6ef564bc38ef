"""Seeded random cases, within the reach of the deterministic solver."""

import numpy as np


def random_case(seed):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.2g}")

    def component():
        alpha, beta = 1 + between(0.2, 2), float(rng.choice([0.2, 0.5, 0.9, 1.0, 1.4]))
        kinds = {
            "lomax": {"rate": between(0.03, 2), "scale": between(0.3, 2), "alpha": alpha},
            "pareto": {"rate": between(0.03, 1), "scale": between(0.3, 2), "alpha": alpha},
            "stable": {"weight": between(0.02, 0.5), "alpha": between(1.2, 1.9)},
            "layered": {"weight": between(0.05, 1), "beta": beta, "alpha": alpha},
            "tempered": {"weight": between(0.1, 2), "beta": beta, "decay": between(0.1, 1)},
            "semistable": {"weight": between(0.05, 1), "beta": beta, "span": between(1.5, 5)},
        }
        kind = str(rng.choice(list(kinds)))
        return {"kind": kind, "side": str(rng.choice(["up", "both", "down"]))} | kinds[kind]

    heavy = {"kind": "lomax", "side": "both", "rate": between(1e-4, 0.5), "alpha": 1 + between(0.3, 1.5)}
    process = {
        "sigma": between(0.3, 3) * int(rng.random() < 0.6),
        "mean": between(0.05, 0.5) * float(rng.choice([0, 0, -1, 1])),
        "jumps": [heavy, *(component() for _ in range(rng.integers(3)))],
    }
    a, chance = between(0.3, 3), rng.random()
    if chance < 0.3:
        event = {
            "kind": "barrier",
            "a": a,
            "b": between(0.2, 2),
            "c": between(0.05, 0.5) * float(rng.choice([0, 1, -1])),
        }
    else:
        event = {"kind": "ruin", "a": a} | (
            {"b": a / float(rng.choice([0.5, 1, 1.5, 2, 2.7]))} if chance > 0.5 else {}
        )
    return {"process": process, "event": event, "alpha": 1.6, "n": int(between(3, 300))}
