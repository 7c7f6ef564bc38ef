"""The same question in other units of money and time."""

import copy
from typing import NamedTuple

# Each number's dimension, as its powers of money and of time. One that is not listed has none.
_MONEY, _TIME, _RATE, _FLOW = (1, 0), (0, 1), (0, -1), (1, -1)
_JUMPS = {
    **dict.fromkeys(("scale", "loc", "threshold", "sizes", "limit"), _MONEY),
    **dict.fromkeys(("decay", "steepness", "skew"), (-1, 0)),
    **dict.fromkeys(("rate", "tails"), _RATE),
    "delta": _FLOW,
}
_TABLES = {
    "process": {"mean": _FLOW, "sigma": (1, -0.5)},
    "event": {"a": _MONEY, "b": _MONEY, "c": _FLOW, "horizon": _TIME},
    "insurer": {"capital": _MONEY, "premium": _FLOW, "horizon": _TIME},
    "asset": {"spot": _MONEY, "interest": _RATE, "dividend": _RATE},
    "option": dict.fromkeys(("strike", "barrier", "cash", "rebate"), _MONEY) | {"maturity": _TIME},
}
_TREATY = {"retention": _MONEY, "limit": _MONEY, "premium": _FLOW}
_MODEL = dict.fromkeys(("rate", "theta", "C", "delta"), _RATE) | {"sigma": (0, -0.5), "nu": _TIME}
_FIXED_AT_ONE = ("layered", "semistable")  # these kinds have no key for their size


class Units(NamedTuple):
    """The factors by which sums of money and times are multiplied."""

    money: float = 1.0
    time: float = 1.0

    def of_answer(self, spec):
        """The factor by which the answer is multiplied."""
        return self.money if "option" in spec else 1.0

    def convert(self, spec):
        spec = copy.deepcopy(spec)
        if "option" in spec and spec["option"]["payoff"] not in ("call", "put"):
            spec["option"].setdefault("cash", 1.0)
        for name, table in spec.items():
            self._scale(table, _TABLES[name])
            if isinstance(table.get("monitoring"), list):
                self._scale(table, {"monitoring": _TIME})
            elif isinstance(table.get("monitoring"), dict):
                self._scale(table["monitoring"], {"every": _TIME})
        if "asset" in spec:
            self._scale(spec["asset"]["parameters"], _MODEL)
        if "insurer" in spec:
            self._scale(spec["insurer"].get("treaty", {}), _TREATY)
        of_jumps = Units(1.0, self.time) if "asset" in spec else self  # those of a log price are no money
        tables = jump_tables(spec)
        tables[:] = map(of_jumps.convert_jumps, tables)
        return spec

    def convert_jumps(self, table):
        table = copy.deepcopy(table)
        dimensions = _JUMPS | {"weight": (0, -1)}
        match table["kind"]:
            case "genpareto":
                dimensions["beta"] = _MONEY
            case "stable":
                dimensions["weight"] = (table["alpha"], -1)
            case "tempered":
                dimensions["weight"] = (table["beta"], -1)
        self._scale(table, dimensions)
        self._scale(table.get("parameters", {}), _JUMPS)
        return table

    def _scale(self, table, dimensions):
        for key in table.keys() & dimensions.keys():
            of_money, of_time = dimensions[key]
            factor, value = self.money**of_money * self.time**of_time, table[key]
            table[key] = [factor * each for each in value] if isinstance(value, list) else factor * value


def jump_tables(spec):
    """The spec's own list of claims or jumps, to read or to change."""
    if "insurer" in spec:
        return spec["insurer"]["claims"]
    return spec["asset" if "asset" in spec else "process"].setdefault("jumps", [])


def random_units(dice, spec):
    money, time = dice.between(1e-9, 1e12), dice.between(1e-6, 1e6)
    if "process" in spec and any(table["kind"] in _FIXED_AT_ONE for table in jump_tables(spec)):
        money = 1.0
    return Units(money, time)
