"""The check of the manual's examples can fail, and the command that rewrites them mends what it finds."""

import pytest

from tests.docs.examples import outputs
from tests.docs.figures import faults
from tests.docs.rewrite import rewrite

TABLE = """\
barrier  replicates       price  std error
30           18,432  2.1809e-24    1.1e-26
50           19,456   0.0062714    3.1e-05
deficit  90.0 ± 6.7, of 944 paths
"""


@pytest.mark.parametrize(
    ("printed", "shown", "passes"),
    [
        ("2.1809e-24", "2.2109e-24", True),
        ("2.1809e-24", "2.2609e-24", False),
        ("2.1809e-24", "0.0000e-24", False),
        ("18,432", "24,576", True),
        ("3.1e-05", "3.1e-04", False),
        ("90.0", "110.0", True),
        ("944", "844", False),
        ("price", "value", False),
        ("50  ", "30  ", False),
    ],
)
def test_a_figure_may_differ_by_chance_and_no_more(printed, shown, passes):
    assert (not faults(TABLE.replace(printed, shown), TABLE)) == passes


def test_wrong_and_missing_outputs_are_found_and_rewritten(tmp_path):
    page = tmp_path / "page.md"
    right = "```python\nprint(1e-30)\n```\n\n```text\n1e-30\n```\n"
    page.write_text(right.replace("\n1e-30", "\n2e-30") + "\n```python\nprint(1e-30)\n```\n")
    found = outputs(page, tmp_path)
    assert [bool(faults(each.shown, each.printed, whole=True)) for each in found] == [True, True]
    rewrite(page)
    assert page.read_text() == f"{right}\n{right}"
