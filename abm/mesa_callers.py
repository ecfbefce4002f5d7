"""Telling when one of Mesa's tools is the caller, in the cases where it passes no sign of that.

`tests/abm/test_mesa.py` holds both against each supported Mesa.
"""

import inspect
from collections.abc import Iterator
from itertools import islice
from types import FrameType
from typing import Any


def batch_run_iteration() -> int:
    """The iteration for which `mesa.batch_run` is now making a model; otherwise 0.

    It calls the model with the same arguments each time, and expects an unseeded model to be
    random. One made by hand must be repeatable, and only the stack tells the two apart.
    """
    for frame in _callers():
        if frame.f_globals.get("__name__") == "mesa.batchrunner":
            is_making = "model" not in frame.f_locals
            return frame.f_locals.get("iteration", 0) if is_making else 0
    return 0


def batch_run_would_miss_last_row(collector: Any, steps: int) -> bool:
    """Whether `mesa.batch_run` is stepping a model that has collected more rows than `steps`.

    Mesa 3.3 reads one row for each step, and so after a row for the start, it would leave out the
    last month. One idle step mends that, and makes no difference to later versions.
    """
    rows = max(map(len, collector.model_vars.values()), default=0)
    modules = (frame.f_globals.get("__name__") for frame in _callers())
    return rows > steps and "mesa.batchrunner" in modules


def is_data_collector_asking() -> bool:
    """Whether a `DataCollector` is what asked the calling `__getattr__` for an attribute."""
    asker = next(islice(_callers(), 2, None), None)
    return asker is not None and asker.f_globals.get("__name__") == "mesa.datacollection"


def _callers() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame and (frame := frame.f_back):
        yield frame
