"""The time and memory of `bigjump fit` on a million claims, beside pandas reading the same file.

python -m benchmarks.fitting [CLAIMS]
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from subprocess import DEVNULL

_WRITE = """
import io, re, sys, zipfile, numpy as np, pandas as pd
count, form, path = int(sys.argv[1]), *sys.argv[2:]
rng = np.random.default_rng(0)
times = pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.integers(0, 3652 * 86400, count), "s")
amounts = 1000 * (0.01 + rng.pareto(2.2, count))
if form == "plain":
    pd.DataFrame({"date": times.date, "amount": amounts}).to_csv(path, index=False)
elif form == "export":
    german = [f"{x:,.2f} €".translate(str.maketrans(",.", ".,")) for x in amounts]
    others = {f"Text {n}": "Leitungswasser" for n in range(8)}
    pd.DataFrame({"Datum": times, **others, "Betrag": german}).to_csv(path, sep=";", encoding="cp1252")
else:  # a workbook of one claim, whose row is then repeated, since a real writer takes minutes
    pd.DataFrame({"date": times.date[:1], "amount": amounts[:1]}).to_excel(small := io.BytesIO(), index=False)
    with zipfile.ZipFile(small) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            text = old.read(name).decode()
            if name.endswith("sheet1.xml"):
                [row] = re.findall('<row r="2".*?</row>', text)
                form = re.sub('(r="[AB]?)2', r"\\1{0}", re.sub("<v>.*?<", "<v>{%d}<", row) % (1, 2))
                days = (times - pd.Timestamp("1899-12-30")).days
                text = text.replace(row, "".join(map(form.format, range(2, count + 2), days, amounts)))
            new.writestr(name, text)
"""
_FORMS = {
    "plain": ("plain.csv", "read_csv(path)"),
    "export": ("export.csv", "read_csv(path, sep=';', encoding='cp1252')"),
    "workbook": ("book.xlsx", "read_excel(path, engine='calamine')"),
}


def usage(*arguments: object) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of a new Python process."""
    child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=DEVNULL, stderr=DEVNULL)
    _, status, used = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1000


def lines(count: int, folder: Path) -> Iterator[str]:
    yield "file        MB  CPU s  peak MB  times pandas' reading"
    for form, (name, reading) in _FORMS.items():
        path = folder / name
        usage("-c", _WRITE, count, form, path)  # apart, or its memory would count as the next child's
        seconds, peak = usage("-m", "bigjump", "fit", path, "-o", folder / "book.toml")
        baseline, _ = usage("-c", f"import pandas; path = {str(path)!r}; pandas.{reading}")
        yield f"{form:<9}{path.stat().st_size / 1e6:5.0f}{seconds:7.1f}{peak:9.0f}{seconds / baseline:7.1f}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for line in lines(int(sys.argv[1]) if sys.argv[1:] else 1_000_000, Path(scratch)):
            print(line, flush=True)
