"""Put what the examples print today into the manual.

    python -m tests.docs.rewrite [PAGE ...]

Read the difference afterwards: figures that the prose repeats are not touched.
"""

import sys
import tempfile
from pathlib import Path

from tests.docs.examples import PAGES, outputs
from tests.docs.figures import refreshed


def rewrite(page):
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        found = outputs(page, Path(folder))
    for output in reversed(found):  # so that the places of the earlier ones stay as they are
        if output.is_python:
            lines = "".join(f"{line.rstrip()}\n" for line in output.printed.splitlines())
            new = f"\n\n```text\n{lines}```" if lines else ""
        else:
            new = refreshed(output.shown, output.printed)
        text = text[: output.start] + new + text[output.stop :]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        rewrite(page)
