"""Cases with known probabilities. `python -m tests.support.reference` computes them afresh and rewrites the file.

`probability` and its relative `accuracy` come from the solver. `published_relative_error` holds the figures of
Wang and Rhee's table, and `published` an estimate from the literature.
"""

import json
from pathlib import Path

from tests.support.solver import true_probability

ACCURACY = 1e-4
_FILE = Path(__file__).with_suffix(".json")

CASES = json.loads(_FILE.read_text(encoding="utf-8"))


def cases(*names):
    return [case for case in CASES if case["name"] in names]


def regenerate():
    lines = []
    for case in CASES:
        value, error = true_probability(case, accuracy=ACCURACY)
        change = value / case["probability"] - 1
        print(f"{case['name']}, alpha={case['alpha']}, n={case['n']}: {value:.6e}, changed by {change:.0e}")
        found = {"probability": float(f"{value:.6e}"), "accuracy": float(f"{max(error, ACCURACY):.1e}")}
        lines.append(json.dumps(case | found))
    _FILE.write_text("[\n" + ",\n".join(lines) + "\n]\n", encoding="utf-8")


if __name__ == "__main__":
    regenerate()
