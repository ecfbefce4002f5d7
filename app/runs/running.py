"""The command `run`: simulating one scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from ...abm import load_scenario
from ...abm.scenario.files import Source
from ...abm.scenario.root import BASE
from ...core.progress import Activity, activity
from ..cases import find_case, with_options
from .outputs import check_output_folder, write_outputs
from .runner import Runner


def run(
    case: Source,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    variant: str = BASE,
    batch_size: int | None = None,
    progress: bool | Activity = True,
    report: bool = True,
) -> xr.Dataset:
    """Simulate a scenario and return its results.

    Args:
        case: a bundled case's name, a scenario's path, or its tables as a dict.
        replicates: how many to run, in place of the scenario's own number.
        seed: the random seed, in place of the scenario's own.
        workers: the most threads to use; by default one for each core. A small run uses fewer.
            A long run with `[uncertainty]` uses as many processes instead.
        out: a folder for `results.nc`, `annual.csv`, `scenario.toml` and `report.html`; and
            under `[uncertainty]`, `draws.csv`.
        settings: dotted keys to override, such as `{"policies.quota.catch_t": 300}`. A key that
            is set here is not drawn from `[uncertainty]`.
        variant: one of the scenario's variants.
        batch_size: replicates that one model carries. Neither it nor `workers` changes the results.
        progress: whether to show progress on standard error.
        report: whether `out` gets the report. `write_report` can make it later.
    """
    scenario = load_scenario(find_case(case), with_options(settings, replicates, seed), variant)
    if out is not None:
        check_output_folder(Path(out))
    with activity(progress) as progress_bar:
        results = Runner(workers, batch_size, progress_bar).run(scenario, variant)
        if out is not None:
            write_outputs(results, out, report, workers, progress_bar)
    return results
