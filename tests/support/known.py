"""Specs with true values from closed forms and transforms. Each file in cases/ says how its values were found."""

import json
import math
from pathlib import Path
from typing import NamedTuple


class Known(NamedTuple):
    name: str
    spec: dict
    value: float
    accuracy: float  # of the value, in relative terms


def cases(name):
    text = (Path(__file__).parent / "cases" / f"{name}.json").read_text("utf-8")
    listed = json.loads(
        text, object_hook=lambda table: {k: math.inf if v == "inf" else v for k, v in table.items()}
    )
    return [Known(*(case[field] for field in Known._fields)) for case in listed]
