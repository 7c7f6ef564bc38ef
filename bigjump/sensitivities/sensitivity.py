"""From a spec to the derivatives of its answer."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from bigjump.pipeline.progress import Progress
from bigjump.pipeline.run import runner
from bigjump.sensitivities.dataset import as_dataset, check_names
from bigjump.sensitivities.drawing import Drawing
from bigjump.sensitivities.question import pose
from bigjump.sensitivities.stores import stores_for
from bigjump.spec import SpecSource
from bigjump.storage.files import Location

if TYPE_CHECKING:
    from distributed import Client


def sensitivity(
    spec: SpecSource,
    store: Location | None = None,
    to: str | Sequence[str] | None = None,
    *,
    second: bool = False,
    client: "Client | None" = None,
    workers: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    jobqueue: str | None = None,
    job_options: Mapping[str, Any] | None = None,
    dashboard: bool | str = False,
    worker_timeout: float = 3600.0,
    progress: Callable[[Progress], None] | None = None,
) -> xr.Dataset:
    """The derivatives of the spec's answer in the numbers that `to` names, with the others as they are written.

    By default those are an option's Greeks, and all the numbers of any other spec. The result has `derivative`,
    `std_error` and `elasticity` for each point of the spec's sweep and each `key`, and with `second` also `second`
    and `second_std_error`. The errors include the bias of the step. docs/sensitivity.md lists the variables.

    The samples are ordinary cells, of a store for each number in the folder `store`, or of stores in memory. So the
    same call goes on from where it was stopped. The other arguments are those of `run`.
    """
    question = pose(spec, to, second)
    check_names(question)
    stores = stores_for(store, [variable.key for variable in question.variables])
    with runner(
        client=client,
        workers=workers,
        scheduler=scheduler,
        jobqueue=jobqueue,
        job_options=job_options,
        dashboard=dashboard,
        worker_timeout=worker_timeout,
        progress=progress,
    ) as fill:
        findings = [
            Drawing(question, variable, fill, own).findings()
            for variable, own in zip(question.variables, stores, strict=True)
        ]
    return as_dataset(question, findings)
