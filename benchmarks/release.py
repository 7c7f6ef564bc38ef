"""This checkout and the release side by side, each run in processes of its own."""

import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

RELEASE = "956c444"
CHECKOUT = Path(__file__).parents[1]


class Build(NamedTuple):
    """A copy of the package with its bytecode, as after an install, and with caches of its own."""

    folder: Path

    def python(self, *arguments: str) -> str:
        """Run Python in a new, empty folder, and return what it prints."""
        places = {"PYTHONPATH": "code", "TMPDIR": "tmp", "XDG_CACHE_HOME": "cache"}
        environment = os.environ | {name: str(self.folder / place) for name, place in places.items()}
        work = tempfile.mkdtemp(dir=self.folder)
        done = subprocess.run(
            [sys.executable, *arguments], cwd=work, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"the {self.folder.name} build failed:\n{done.stderr}")
        return done.stdout

    def reboot(self) -> None:
        """As far as bigjump can tell, a reboot empties the temporary folder."""
        shutil.rmtree(self.folder / "tmp", ignore_errors=True)
        (self.folder / "tmp").mkdir()


class Builds(NamedTuple):
    release: Build
    present: Build


def unpack(commit: str, folder: Path) -> None:
    """Put the package as it was at a commit into a folder."""
    command = ["git", "archive", commit, "bigjump"]
    archive = subprocess.run(command, cwd=CHECKOUT, check=True, stdout=subprocess.PIPE).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


@contextmanager
def builds() -> Iterator[Builds]:
    """Both builds, in a temporary folder. The release comes from git's history."""
    with tempfile.TemporaryDirectory(prefix="bigjump-benchmark-") as scratch:
        found = Builds(*(Build(Path(scratch, name)) for name in Builds._fields))
        unpack(RELEASE, found.release.folder / "code")
        shutil.copytree(CHECKOUT / "bigjump", found.present.folder / "code/bigjump")
        for build in found:
            compileall.compile_dir(build.folder / "code", quiet=1)
            build.reboot()
        yield found
