"""Making sure that every worker runs the driver's own bigjump. Dask's check leaves it out."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from bigjump._version import __version__, sources_hash
from bigjump.errors import RunError

if TYPE_CHECKING:
    from distributed import Client

_MOST_NAMED = 10


def build() -> str:
    return f"{__version__} ({sources_hash()[:10]})"


def check_workers(client: "Client", addresses: list[str]) -> None:
    """Raise `RunError`, naming them, if any of these workers has another build or none."""
    _refuse_others(client.run(_question(), workers=addresses, on_error="ignore"))


def check_scheduler(client: "Client") -> None:
    """The scheduler unpickles the tasks, so it needs bigjump too."""
    _refuse_others({"the scheduler": client.run_on_scheduler(_question())})


def _question() -> Callable[[], str]:
    """A local function is pickled by value, so that a process without bigjump can answer it."""

    def answer() -> str:
        try:
            import bigjump
        except ImportError:
            return "no bigjump"
        try:
            from bigjump.cluster.versions import build
        except ImportError:
            return f"bigjump {getattr(bigjump, '__version__', 'of unknown version')}, which does not load"
        return f"bigjump {build()}"

    return answer


def _refuse_others(answers: dict[str, str]) -> None:
    others = [
        f"{name} has {answer}" for name, answer in sorted(answers.items()) if answer != f"bigjump {build()}"
    ]
    if others:
        more = f"; and {len(others) - _MOST_NAMED} more" if len(others) > _MOST_NAMED else ""
        raise RunError(
            f"this is bigjump {build()}, but {'; '.join(others[:_MOST_NAMED])}{more}. Install the same one "
            "everywhere, and restart them"
        )
