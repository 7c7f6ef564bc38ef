"""Install bigjump as a user would, outside the checkout, and try the first commands.

    python tests/install/check.py [--source wheel|git]... [--python PYTHON]...

Each source is installed with each Python into a new virtual environment. The commands run twice: with the
install and home folders read-only, and then as installed, with one file of the compiled code truncated.
They must succeed and print no warning.
The times of the first and of a later result are printed, not judged. The git source is the last commit.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
PROGRESS = re.compile(r"\s*\d+% .*|store: spec.zarr")
DESCRIBE = "from bigjump.spec import load_spec; print(*load_spec('spec.toml').description(), sep='\\n')"
# Root ignores file permissions until it gives up its capabilities.
UNPRIVILEGED = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []


def call(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(f"{' '.join(done.args)} exited {done.returncode}:\n{done.stdout}{done.stderr}")
    return done


def requirement(source, scratch):
    if source == "git":
        return f"git+{CHECKOUT.as_uri()}@{call('git', 'rev-parse', 'HEAD', cwd=CHECKOUT).stdout.strip()}"
    call(sys.executable, "-m", "build", "--outdir", scratch / "dist", CHECKOUT)  # the wheel from the sdist
    return next((scratch / "dist").glob("*.whl"))


def first_commands(venv, home, temporary, work, read_only):
    """The seconds to a first result, and to a later one."""
    prefix, cache = (UNPRIVILEGED, temporary) if read_only else ([], home)
    work.mkdir()
    env = {"PATH": os.environ["PATH"], "HOME": str(home), "TMPDIR": str(temporary), "LANG": "C.UTF-8"}
    understood = []

    def bigjump(*arguments):
        start = time.perf_counter()
        done = call(*prefix, venv / "bin/bigjump", *arguments, cwd=work, env=env)
        said = [line for line in done.stderr.splitlines() if not PROGRESS.fullmatch(line)]
        if stray := [line for line in said if line not in understood]:
            sys.exit(f"bigjump {arguments[0]} printed to standard error:\n" + "\n".join(stray))
        return done.stdout, time.perf_counter() - start

    bigjump("init", "spec.toml")
    understood += call(*prefix, venv / "bin/python", "-c", DESCRIBE, cwd=work, env=env).stdout.splitlines()
    first, cold = bigjump("run", "spec.toml")
    if not any(cache.rglob("*.kernel")):
        sys.exit(f"no compiled code was kept in {cache}")
    _, warm = bigjump("run", "spec.toml", "--store", "second.zarr")
    summary, _ = bigjump("summary", "spec.zarr")
    bigjump("report", "spec.zarr", "--output", "report.html")
    if not re.search(r"\de-0\d", summary) or summary != first:
        sys.exit(f"run and summary should print the same probabilities:\n{first}\n{summary}")
    if "<svg" not in (page := (work / "report.html").read_text("utf-8")) and "data:image" not in page:
        sys.exit("the report has no figure")
    return cold, warm


def check(python, source, scratch):
    venv, home, locked_home = scratch / "venv", scratch / "home", scratch / "locked-home"
    temporary = scratch / "tmp"
    for folder in (home, locked_home, temporary):
        folder.mkdir()
    call(python, "-m", "venv", venv)
    call(venv / "bin/python", "-m", "pip", "install", requirement(source, scratch))
    name = f"{call(venv / 'bin/python', '--version').stdout.strip()}, {source}"

    # Read-only comes first, so that it cannot lean on anything that a run left in the install.
    call("chmod", "-R", "a-w", venv, locked_home)
    try:
        if not subprocess.run(
            [*UNPRIVILEGED, "touch", locked_home / "probe"], capture_output=True
        ).returncode:
            sys.exit("could not make the folders read-only")
        times = first_commands(venv, locked_home, temporary, scratch / "locked", read_only=True)
    finally:
        call("chmod", "-R", "u+w", venv, locked_home)
    os.truncate(min(temporary.rglob("*.kernel"), key=os.path.getsize), 100)
    first_commands(venv, home, temporary, scratch / "plain", read_only=False)
    print("{}: first result in {:.1f} s, then {:.1f} s".format(name, *times), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--source", action="append", choices=["wheel", "git"], help="default: both")
    parser.add_argument("--python", action="append", help="default: this one")
    options = parser.parse_args()
    os.environ.pop("PYTHONPATH", None)
    for python in options.python or [sys.executable]:
        for source in options.source or ["wheel", "git"]:
            with tempfile.TemporaryDirectory() as scratch:
                check(python, source, Path(scratch))


if __name__ == "__main__":
    main()
