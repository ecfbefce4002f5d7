"""Studies that can be rerun, with their simulated values beside the published ones."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...core.errors import InputError, located, position
from ...core.progress import activity
from ...core.staging import staged
from ..runs.csv_files import write_csv
from ..runs.outputs import CHECKS_FILE, REPORT_FILE, check_output_folder
from . import (
    catch_curves,
    catch_triggers,
    cell_sizes,
    coverage,
    ensemble_coverage,
    fleet_patterns,
    gene_tagging,
    logbook_signs,
    mackerel_assessments,
    mackerel_seasons,
    offshore_movement,
    published_fits,
    real_closures,
    recreational_controls,
    spatial_mse,
    spatial_mse_vessels,
    stock_patterns,
    stock_recruit,
    tiger_prawn,
)
from .findings import Finding, Request


class Study(NamedTuple):
    parts: Sequence[str]
    """What `only` may name."""
    run: Callable[[Request], dict[str, Finding]]
    reads_data: bool = False
    """Whether it reads a folder of data sets. Those are then its parts."""
    has_quick_design: bool = False

    @classmethod
    def of(cls, parts: Mapping[str, Callable[[Request], Finding]]) -> "Study":
        """A study of estimators, whose parts are independent and take no settings."""

        def run(request: Request) -> dict[str, Finding]:
            request.refuse_settings()
            found = {}
            for name in request.only:
                request.progress_bar.stage(f"Running {name}")
                found[name] = parts[name](request)
            return found

        return cls(list(parts), run)


STUDIES = {
    "fleet-patterns": Study(list(fleet_patterns.EXPERIMENTS), fleet_patterns.study),
    "stock-patterns": Study(list(stock_patterns.EXPERIMENTS), stock_patterns.study),
    "cell-size": Study(list(cell_sizes.FISHERIES), cell_sizes.study),
    "spatial-mse": Study(spatial_mse.SCENARIOS, spatial_mse.study, has_quick_design=True),
    "spatial-mse-vessels": Study(spatial_mse.SCENARIOS, spatial_mse_vessels.study),
    "gene-tagging": Study(list(gene_tagging.AREAS), gene_tagging.study),
    "recreational-controls": Study(
        list(recreational_controls.SPECIES), recreational_controls.study
    ),
    "spotted-mackerel-seasons": Study(["catch"], mackerel_seasons.study),
    "tiger-prawn": Study(list(tiger_prawn.PARTS), tiger_prawn.study),
    "real-closures": Study([], real_closures.study, reads_data=True),
    "ensemble-coverage": Study(["coverage"], ensemble_coverage.study),
    "logbook-signs": Study(list(logbook_signs.PARTS), logbook_signs.study),
    "catch-curves": Study.of(catch_curves.PARTS),
    "offshore-movement": Study.of(offshore_movement.PARTS),
    "spanish-mackerel": Study.of(mackerel_assessments.SPANISH),
    "spotted-mackerel": Study.of(mackerel_assessments.SPOTTED),
    "stock-recruit": Study.of(stock_recruit.PARTS),
    "catch-triggers": Study.of(catch_triggers.PARTS),
    "published-fits": Study([], published_fits.study, reads_data=True),
    "coverage": Study.of(coverage.PARTS),
}


def reproduce(
    study: str,
    *,
    only: Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    data: str | os.PathLike[str] | None = None,
    quick: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Rerun a published study, and return a table with a row for each of its checks.

    `simulated`, with its 95% interval from `low` to `high`, is the value that is tested against
    `goal`, and `ok` says whether it passes. `reason` says why the goal is what it is. `published`
    is NaN where the source gives no value; `expected` then holds any that follows from theory or
    from made-up data. Where a check has a control, `effect` is the treatment minus the control,
    within replicates.

    Args:
        study: the study's name. `fleetwake reproduce --help` lists them.
        only: the experiments or scenarios to run; by default all.
        replicates: how many to run, and at least 2; by default the study's own number.
        seed: the random seed, in place of the study's own.
        workers: how many cores to use; by default all.
        out: a folder for `checks.csv`, `checks.json`, `report.html`, the figures, and any table
            of runs.
        settings: dotted keys to change in every scenario of the study.
        data: for `real-closures` and `published-fits`, the folder that holds their data sets.
        quick: for `spatial-mse`, whether to try only Rc = Rh outside scenario 1.
        progress: whether to show progress on standard error.
    """
    position(study, list(STUDIES), "study")
    parts = STUDIES[study].parts
    named = [str(name) for name in only or ()]
    if STUDIES[study].reads_data:
        parts = named
    elif data is not None:
        raise InputError(f"{study} reads no data of yours. Leave it out.", "data")
    if quick and not STUDIES[study].has_quick_design:
        raise InputError(f"{study} has no smaller design. Leave it out.", "quick")
    with located("only"):
        for name in named:
            position(name, parts, "part")
    if replicates is not None and replicates < 2:
        raise InputError(f"{replicates} gives no interval. It must be at least 2.", "replicates")
    if out is not None:
        check_output_folder(Path(out), CHECKS_FILE)
    chosen = [name for name in parts if not named or name in named]
    with activity(progress) as progress_bar:
        request = Request(
            only=chosen,
            replicates=replicates,
            seed=seed,
            workers=workers,
            settings=dict(settings or {}),
            progress_bar=progress_bar,
            data=None if data is None else Path(data),
            quick=quick,
        )
        findings = STUDIES[study].run(request)
    table = pd.DataFrame(
        [
            check.row() | {"experiment": name}
            for name, one in findings.items()
            for check in one.checks
        ]
    )
    table.attrs["tables"] = {
        heading: shown.to_string()
        for one in findings.values()
        for heading, shown in (one.shown or {}).items()
    }
    table.attrs["options"] = {
        "only": chosen if named else [],
        "replicates": replicates,
        "seed": seed,
        "quick": quick,
        "settings": request.settings,
    }
    if out is not None:
        from .report import CHECKS_JSON, checks_json, study_files

        with staged(Path(out)) as scratch:
            write_csv(table, scratch / CHECKS_FILE)
            (scratch / CHECKS_JSON).write_text(checks_json(study, table), "utf-8")
            for finding in findings.values():
                for name, runs in (finding.tables or {}).items():
                    write_csv(runs, scratch / f"{name}.csv")
            for file, content in study_files(study, findings, REPORT_FILE).items():
                (scratch / file).write_bytes(content)
    return table
