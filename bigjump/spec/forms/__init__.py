"""The four ways to ask: a process with an event, an insurer, an asset with an option, or a free model."""

from collections.abc import Mapping
from typing import Any

from bigjump.spec.faults import Fault
from bigjump.spec.forms.base import Form
from bigjump.spec.forms.free_model import ModelForm
from bigjump.spec.forms.insurer import InsurerForm
from bigjump.spec.forms.option import OptionForm
from bigjump.spec.forms.process import ProcessForm

FORMS: tuple[type[Form], ...] = (ProcessForm, InsurerForm, OptionForm, ModelForm)
QUESTION_TABLES = tuple(table for form in FORMS for table in form.required)

_CHOICES = "[process] with [event], or [insurer], or [asset] with [option], or [model]"


def form_of(document: Mapping[str, Any]) -> type[Form]:
    found = {form: table for form in FORMS for table in form.required if table in document}
    if not found:
        raise Fault((), f"the spec asks nothing; give it {_CHOICES}")
    if len(found) > 1:
        first, second, *_ = found.values()
        raise Fault((second,), f"[{first}] and [{second}] ask different questions; a spec has {_CHOICES}")
    return next(iter(found))
