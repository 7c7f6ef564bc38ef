import subprocess
import sys

import tomli_w

from tests.support.runs import assert_holds, small_spec

# Libraries that each take a twentieth of a small run's time, or much more.
UNNEEDED = ["distributed", "matplotlib", "scipy.optimize", "scipy.stats", "zarr"]
PROGRAM = f"""
import gc, sys
from bigjump.cli import main
try:
    main()
finally:
    loaded = [name for name in {UNNEEDED} if name in sys.modules]
    print(loaded, gc.isenabled())
"""


def test_a_run_loads_no_library_that_it_does_not_need(tmp_path):
    spec = small_spec(algorithms={"guided": {}})
    (tmp_path / "spec.toml").write_text(tomli_w.dumps(spec))
    command = [sys.executable, "-c", PROGRAM, "run", "spec.toml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "[] True"), done.stderr
    assert_holds(tmp_path / "spec.zarr", spec)
