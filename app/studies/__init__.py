"""Studies that can be rerun, with their simulated values beside the published ones."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...spatial.errors import InputError, located, position
from ...spatial.staging import staged
from ..comparing import compare
from ..outputs import REPORT_FILE, check_output_folder, write_csv
from ..progress import activity
from . import fleet_patterns

STUDIES = {"fleet-patterns": fleet_patterns.EXPERIMENTS}
CHECKS_FILE = "checks.csv"
REPLICATES = 20


def reproduce(
    study: str,
    *,
    only: Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Rerun a study, and return a row for each of its checks.

    `published` is None where there is only a direction to check. `simulated`, with its 95% interval
    `low` to `high`, is what is held against `goal`, and `ok` says whether the whole interval meets
    it. `effect` is the treatment less the control, within replicates.

    Args:
        only: the names of the experiments to run; by default all.
        replicates: by default 20.
        out: a folder for `checks.csv`, `report.html` and a figure of each experiment.
        settings: dotted keys to change in every experiment's scenario.
    """
    position(study, list(STUDIES), "study")
    experiments, replicates = STUDIES[study], REPLICATES if replicates is None else replicates
    with located("only"):
        for name in only or ():
            position(name, list(experiments), "experiment")
    if replicates < 2:
        raise InputError(f"{replicates} gives no interval. It must be at least 2.", "replicates")
    if out is not None:
        check_output_folder(Path(out))
    chosen, findings = [name for name in experiments if not only or name in only], {}
    with activity(progress) as doing:
        doing.stage(f"Running {len(chosen)} experiment(s), each on {replicates} seeds", len(chosen))
        for name in chosen:
            results = compare(
                Path(__file__).with_name(study) / f"{name}.toml",
                replicates=replicates,
                seed=seed,
                workers=workers,
                settings=settings,
                progress=False,
            )
            try:
                findings[name] = experiments[name](results)
            except (LookupError, ValueError) as error:
                if not settings:
                    raise
                raise InputError(f"cannot be measured with these settings: {error}", name) from None
            doing.advance(1)
    table = pd.DataFrame(
        [check.row() | {"experiment": name} for name in chosen for check in findings[name].checks]
    )
    if out is not None:
        from ..report.study import study_files

        with staged(Path(out)) as scratch:
            write_csv(table, scratch / CHECKS_FILE)
            for file, content in study_files(study, findings, REPORT_FILE).items():
                (scratch / file).write_bytes(content)
    return table
