"""[process] and [event]: a question in the engine's own terms."""

from typing import Any, ClassVar

from bigjump.applications.process import ProcessWording
from bigjump.levy.events import EVENTS, DatedRuin, Problem
from bigjump.levy.process import Process
from bigjump.spec.faults import Fault, Path, wrong
from bigjump.spec.forms.base import Form
from bigjump.spec.forms.components import jump_templates, tidy_jumps, tidy_kind
from bigjump.spec.forms.monitoring import with_tidy_monitoring
from bigjump.spec.forms.template import Template, Values
from bigjump.spec.tables import check_keys, numeric_keys

_JUMPS = ("process", "jumps")


class ProcessForm(Form):
    name = "process"
    required: ClassVar = {
        "process": "add a [process] table with sigma, or a [[process.jumps]] table",
        "event": 'add an [event] table, such as kind = "ruin" with a = 2',
    }

    @classmethod
    def tidy(cls, given: dict[str, Any]) -> dict[str, Any]:
        process = given["process"]
        check_keys(process, ("process",), Process.model_fields)
        return {
            "process": process | {"jumps": tidy_jumps(process.get("jumps", []), _JUMPS)},
            "event": with_tidy_monitoring(tidy_kind(given["event"], ("event",), EVENTS), ("event",)),
        }

    def __init__(self, document: dict[str, Any]) -> None:
        super().__init__(document)
        event = document["event"]
        is_dated_ruin = event["kind"] == "ruin" and event.get("monitoring", "continuous") != "continuous"
        self.event = Template(DatedRuin if is_dated_ruin else EVENTS[event["kind"]], event, ("event",))
        self.process = Template(Process, document["process"], ("process",))
        self.components = jump_templates(document["process"]["jumps"], _JUMPS)
        self.templates = [self.event, self.process, *self.components]

    def build(self, values: Values, point: dict[str, Any]) -> ProcessWording:
        jumps = tuple(part.at(values, self.origins) for part in self.components)
        process = self.process.at(values, self.origins).with_jumps(jumps)
        if not process.jumps and not process.sigma:
            fix = "give it a sigma above 0, or a [[process.jumps]] table"
            raise Fault(("process",), f"the process has no jumps and sigma = 0, so nothing is random; {fix}")
        event = self.event.at(values, self.origins)
        return ProcessWording(Problem(process=process, event=event, n=point["n"]), event)

    def targets(self, key: str) -> list[Path]:
        """Here a component keeps a value of its own, unless the key is a path to it."""
        having = self._having(key)
        if having:
            return [(*part.path, key) for part in having if key not in part.table]
        return super().targets(key)

    def _having(self, key: str) -> list[Template]:
        return [part for part in self.components if key in numeric_keys(part.model)]

    def check_key(self, path: Path, given: Any) -> None:
        key = ".".join(path[1:])
        if key == "alpha" or self._having(key):
            return
        numbered = any(part.path[1:] == path[1:3] for part in self.components)
        if path[1] == "jumps" and not numbered and not self.named(key):
            fix = (
                f"write jumps.NUMBER.KEY, counting the spec's {len(self.components)} [[process.jumps]] from 1"
            )
            raise wrong(path, given, f"names no component's key; {fix}")
        super().check_key(path, given)

    def why_unused(self, key: str) -> str | None:
        if key == "alpha" and len(self.document["sweep"][key]) == 1:
            return None  # it is only a label
        having = self._having(key)
        if having:
            place = having[0].path[-1]
            fix = f"remove {key} from the components that should follow it, or sweep jumps.{place}.{key}"
            return f"every component with that key has its own; {fix}"
        if key == "alpha":
            return f"no component is of a kind that has {key}; remove it from the sweep"
        return super().why_unused(key)
