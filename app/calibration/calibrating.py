"""Fitting a scenario to a logbook's earlier years, and scoring its forecast of the later ones."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...abm import World, load_scenario, load_variants
from ...abm.build.user_code import write_copies
from ...abm.scenario import Scenario, scenario_toml
from ...abm.scenario.files import SCENARIO_FILE, Source, with_changes
from ...abm.scenario.observations import CalibrationSettings
from ...abm.scenario.root import BASE
from ...abm.scenario.side_files import path_from, side_path
from ...abm.scenario.toml_text import dotted_key
from ...abm.scenario.uncertainty import DRAWS, UNCERTAINTY
from ...core.errors import InputError, ScenarioWarning, located
from ...core.progress import Activity, activity
from ...core.staging import staged
from ..cases import find_case, with_options
from ..logbooks.gridding import logbook_fleet, observations
from ..logbooks.records import Records, earlier_years
from ..report.scenario_notes import CALIBRATION
from ..runs.csv_files import write_csv
from ..runs.outputs import FIT_FILES, REPORT_FILE, check_output_folder
from ..runs.scheduler import require_scheduler
from .ensemble import Ensemble, EnsembleBuilder
from .exposure import exposure
from .fitting import fit_rule, parameters_of, search_keys
from .forecast import beside_logbook
from .result import Calibration
from .scores import score_table

_PARAMETER_COLUMNS = ["key", "start", "value", "low", "high", "method", "note"]


def calibrate(
    case: Source,
    *,
    logbook: str | os.PathLike[str] | None = None,
    parameters: Mapping[str, Sequence[float]] | None = None,
    logit: bool | None = None,
    fit_years: Sequence[int] | None = None,
    test_years: Sequence[int] | None = None,
    trials: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: bool = True,
    scheduler: str | None = None,
) -> Calibration:
    """Fit a scenario to its logbook, and score its forecast of later years beside two baselines.

    The logit choice rule is fitted first, by maximum likelihood. Other keys are then searched for
    the least misfit to the yearly effort maps, catches and catch rates. The fitted scenario holds
    those best values, and carries the ensemble of values that the data allow as joint draws under
    `[uncertainty]`. Arguments that are not given come from its `[calibration]` table.

    Args:
        case: a bundled case's name, a scenario's path, or its tables as a dict.
        logbook: a file, in place of the one that the scenario names.
        parameters: the least and greatest value of each dotted key to fit.
        logit: whether to fit the logit rule to the trips.
        fit_years: the first and last years to fit to; by default the first two thirds.
        test_years: the first and last years to score; by default those after the fitted ones.
        trials: the most runs that the search may make.
        replicates: how many to run for the scores. The fitted scenario keeps its own number.
        out: a folder for the fitted `scenario.toml`, the tables and `report.html`.
        seed, workers, settings, progress: as for `run`.
        scheduler: as for `compare`. Its workers run the fitted ensemble, to score it. The fit's own
            short runs each depend on the last, and stay on this machine.
    """
    chosen = {"parameters": parameters, "logit": logit, "trials": trials}
    chosen |= {"fit_years": fit_years, "test_years": test_years}
    changes = {f"calibration.{key}": value for key, value in chosen.items() if value is not None}
    changes |= {"logbook.file": Path(logbook).resolve()} if logbook else {}
    scenarios = load_variants(find_case(case), with_options(settings, None, seed) | changes)
    base = scenarios[BASE]
    scoring = with_options(None, replicates, None)  # which the fitted scenario does not inherit
    load_scenario(base, scoring)  # to refuse a bad number before any work is done
    plan = base.calibration or CalibrationSettings()
    if out is not None:
        check_output_folder(Path(out), FIT_FILES[0])
    with activity(progress) as progress_bar, located(file=base.file):
        if scheduler is not None:
            require_scheduler(scheduler, progress_bar)
        progress_bar.stage("Reading the logbook")
        if base.sea.split_cells > 1:
            raise InputError(
                "must be 1, as the fit writes maps by cell. Split the fitted scenario.",
                "sea.split_cells",
            )
        parameters_of(base, plan)
        world = World(_without_draws(base))
        records = observations(base, world.geography)
        fitted_years, scored_years = _years(base, plan, records)
        fit = _fitted(scenarios, world, records.during(fitted_years), workers, progress_bar)
        scenarios = fit.scenarios
        progress_bar.stage("Running the fitted scenario, to score it")
        scored = load_scenario(scenarios[BASE], scoring)
        maps = beside_logbook(
            scored, world, records, fitted_years, scored_years, workers, progress_bar, scheduler
        )
        exposed = exposure(scenarios, world.geography, records)
        result = _noted(
            Calibration(
                scenarios=scenarios,
                parameters=fit.parameters,
                scores=score_table(maps),
                trials=fit.trials,
                maps=maps,
                notes=records.account + fit.notes,
                exposure=exposed,
            )
        )
        if out is not None:
            _write(result, world, Path(out))
    return result


class _FittedScenario(NamedTuple):
    scenarios: dict[str, Scenario]
    parameters: pd.DataFrame
    trials: pd.DataFrame
    notes: list[str]


def _fitted(
    scenarios: dict[str, Scenario],
    world: World,
    records: Records,
    workers: int | None,
    progress_bar: Activity,
) -> _FittedScenario:
    """The best point and then the ensemble, from the fitted years' `records` alone."""
    plan = scenarios[BASE].calibration or CalibrationSettings()
    coefficients = pd.DataFrame(columns=_PARAMETER_COLUMNS)
    searched = pd.DataFrame(columns=_PARAMETER_COLUMNS)
    tried = pd.DataFrame(columns=["misfit"])
    trials = []
    notes = []
    half_life_years = np.inf
    if plan.logit:
        progress_bar.stage("Fitting the logit rule to the trips")
        rule_fit = fit_rule(world, records, plan, workers)
        key = dotted_key("fleets", logbook_fleet(scenarios[BASE])[0], "choice")
        scenarios = with_changes(scenarios, {key: rule_fit.rule})
        coefficients = rule_fit.coefficients
        half_life_years = rule_fit.half_life_years
        notes += rule_fit.notes
    if plan.parameters:
        best = _without_draws(scenarios[BASE])
        (searched, tried), trials = search_keys(
            best, records, world.geography.sea, plan, workers, progress_bar
        )
        scenarios = with_changes(scenarios, dict(searched[["key", "value"]].to_numpy().tolist()))
    if plan.ensemble:
        best = _without_draws(scenarios[BASE])
        builder = EnsembleBuilder(best, world, records, workers, progress_bar)
        ensemble = builder.build(coefficients, trials, half_life_years)
        notes += ensemble.notes
        scenarios = _with_ensemble(scenarios, ensemble)
    tables = [
        pd.DataFrame(columns=_PARAMETER_COLUMNS),
        *(t for t in (coefficients, searched) if len(t)),
    ]
    return _FittedScenario(
        scenarios, pd.concat(tables, ignore_index=True).infer_objects(), tried, notes
    )


def _without_draws(scenario: Scenario) -> Scenario:
    return load_scenario(scenario, {UNCERTAINTY: "none"})


def _with_ensemble(scenarios: dict[str, Scenario], ensemble: Ensemble) -> dict[str, Scenario]:
    """The scenarios with the ensemble as their joint draws, in place of any that they had.

    A key that the ensemble holds loses its own distribution. Any other keeps it.
    """
    given = scenarios[BASE].model_dump(exclude_none=True).get(UNCERTAINTY, {})
    uncertainty = {key: one for key, one in given.items() if key not in ensemble.draws}
    own_columns = {
        key: column
        for key, column in uncertainty.pop(DRAWS, {}).items()
        if key not in ensemble.draws
    }
    # The user's own table keeps its rows whole. It is repeated or cut to the ensemble's length.
    rows = max(map(len, ensemble.draws.values()), default=0)
    if rows and own_columns:
        count = len(next(iter(own_columns.values())))
        picked = np.resize(np.random.default_rng(scenarios[BASE].seed).permutation(count), rows)
        own_columns = {key: [column[k] for k in picked] for key, column in own_columns.items()}
    if own_columns or ensemble.draws:
        uncertainty[DRAWS] = own_columns | ensemble.draws
    scenarios = with_changes(scenarios, {UNCERTAINTY: "none"} | ensemble.settings)
    return with_changes(scenarios, {UNCERTAINTY: uncertainty}) if uncertainty else scenarios


def _years(scenario: Scenario, plan: CalibrationSettings, records: Records) -> tuple[range, range]:
    """The years to fit, and the later years to score, which no fit or draft has used."""
    logged = records.years
    drafted = scenario.logbook.drafted_from if scenario.logbook else None
    first = max(logged.start, scenario.simulated_years.start)
    usable = range(first, max(logged.stop, first + 1))
    if plan.fit_years:
        fit = range(plan.fit_years[0], plan.fit_years[1] + 1)
    else:
        fit = range(first, plan.test_years[0]) if plan.test_years else earlier_years(usable)
    test = range(fit.stop, logged.stop)
    if plan.test_years:
        test = range(plan.test_years[0], plan.test_years[1] + 1)
    with located("calibration"):
        if not fit or test.start < fit.stop:
            raise InputError(
                "must come after the fitted years. Make the two spans not overlap.", "test_years"
            )
        if fit.start < scenario.simulated_years.start or logged.stop <= first:
            raise InputError(
                f"the fit would start in {min(fit.start, logged.start)}, and the simulated years "
                f"start in {scenario.simulated_years.start}. Change start_year or fit_years."
            )
        if test and drafted and drafted[1] >= test.start:
            raise InputError(
                f"start in {test.start}, but the scenario was drafted from data up to "
                f"{drafted[1]}. Draft it again with --fit-years {fit[0]}-{fit[-1]}.",
                "test_years",
            )
        if test:
            records.during(test)
        records.during(fit)
    if not test:
        notice = "calibration: no year is left to test on, so the scores show only the fit."
        warnings.warn(notice, ScenarioWarning, stacklevel=3)
    return fit, test


def _noted(result: Calibration) -> Calibration:
    """Put the summary in the scenario's notes, in place of those on keys now fitted."""
    from .report import calibration_paragraphs, skill_note

    stale = (CALIBRATION, *(f"{key}: " for key in result.parameters["key"]))
    kept = [one for one in result.scenarios[BASE].notes.splitlines() if not one.startswith(stale)]
    summary = [*skill_note(result), *calibration_paragraphs(result)]
    notes = "\n".join([*(CALIBRATION + one for one in summary), *kept])
    return result._replace(scenarios=with_changes(result.scenarios, {"notes": notes}))


def _write(result: Calibration, world: World, folder: Path) -> None:
    from .report import calibration_html

    logbook = world.scenario.logbook
    assert logbook
    file = path_from(folder, side_path(world.scenario.folder, logbook.file))
    moved = with_changes(result.scenarios, {"logbook.file": file})
    toml = scenario_toml(moved[BASE], {name: one for name, one in moved.items() if name != BASE})
    with staged(folder) as scratch:
        write_copies(world.user_code.sources, scratch)
        (scratch / SCENARIO_FILE).write_text(toml, "utf-8")
        tables = (
            result.parameters,
            result.scores,
            result.trials,
            result.exposure,
            result.ensemble,
            result.ranges,
        )
        for name, table in zip(FIT_FILES, tables, strict=True):
            write_csv(table, scratch / name)
        (scratch / REPORT_FILE).write_text(calibration_html(result), "utf-8")
