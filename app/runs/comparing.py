"""Running a scenario and its variants on common random numbers."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...abm import load_scenario, load_variants, select_variant
from ...abm.build.stocks import refuse_weights_on_split_cells
from ...abm.records.variants import stack_variants
from ...abm.scenario import Scenario, scenario_toml
from ...abm.scenario.choice import BUILT_IN_RULES
from ...abm.scenario.files import Source
from ...abm.scenario.fishers import VesselFleet
from ...abm.scenario.overrides import key_names
from ...abm.scenario.root import BASE
from ...abm.scenario.toml_text import dotted_key
from ...core.errors import InputError, ScenarioWarning, located
from ...core.progress import Activity, activity
from ..analysis import cell_size
from ..analysis import measures as m
from ..analysis.differences import compared_years
from ..analysis.robustness import VARIABLE, stacked_reruns, tested_values
from ..cases import find_case, with_options
from .comparable import Scenarios, comparable
from .outputs import check_output_folder, write_outputs
from .runner import Runner

AS_GIVEN = "as given"


def compare(
    case: Source,
    *,
    variants: Sequence[str] | None = None,
    all_rules: bool = False,
    half_cells: bool = False,
    from_year: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    batch_size: int | None = None,
    progress: bool | Activity = True,
    report: bool = True,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Simulate a scenario and its variants, and return their results, with the base first.

    The variants use common random numbers: within a replicate, each has the same recruitment and
    the same chance events as the base. Give the results to `differences` and `displacement`.

    Args:
        case: a bundled case's name, a scenario's path, or its tables as a dict.
        variants: the names of those to run; by default all.
        all_rules: also run the comparison under each built-in choice rule, for `robustness`.
        half_cells: also run it with each cell cut into four, for `cell_size_effects`.
        from_year: the first year to average. By default each variant is averaged from the first
            year in which it differs from the base.
        replicates, seed, workers, out, batch_size, progress, report: as for `run`.
        settings: dotted keys to change in the file, before the variants make their own changes.
        scheduler: a dask.distributed scheduler's address, or its `.json` file. Its workers then run
            the replicates, with the same results.
    """
    loaded = load_variants(find_case(case), with_options(settings, replicates, seed))
    scenarios = comparable(loaded, variants)
    if len(scenarios) == 1:
        raise InputError(
            "there are none to compare with the base. Add a [variants.NAME] table, or one from "
            "the command line: --set variants.NAME.KEY=VALUE.",
            "variants",
            file=scenarios[BASE].file,
        )
    years = scenarios[BASE].simulated_years
    if from_year is not None and from_year not in years:
        raise InputError(f"must be among {years[0]}-{years[-1]}.", "from_year")
    if all_rules:
        _check_for_rules(scenarios)
    halved = _with_half_cells(scenarios) if half_cells else {}
    if out is not None:
        check_output_folder(Path(out))
    with activity(progress) as progress_bar:
        runner = Runner(workers, batch_size, progress_bar, scheduler=scheduler)
        results = stack_variants(runner.run_variants(scenarios))
        if from_year is not None:
            results.attrs["compared_from"] = from_year
        others = {name: one for name, one in scenarios.items() if name != BASE}
        results.attrs["scenario"] = scenario_toml(scenarios[BASE], others)
        if all_rules:
            results[VARIABLE] = _under_each_rule(scenarios, results, runner)
        if halved:
            results[cell_size.VARIABLE] = _on_half_cells(halved, results, runner)
        if out is not None:
            write_outputs(results, out, report, workers, progress_bar)
    return results


def _with_half_cells(scenarios: Scenarios) -> Scenarios:
    """The scenarios on cells of half the size. Those that cannot be are refused at once."""
    halved = {}
    for name, scenario in scenarios.items():
        # Only the map of ground newly trawled is needed, and maps are most of the memory.
        settings = {"sea.split_cells": 2 * scenario.sea.split_cells, "record_trips": False}
        settings["record_maps"] = scenario.record_maps and scenario.seabed is not None
        halved[name] = load_scenario(scenario, settings | {"record_monthly_maps": False})
        for species_name, species in scenario.species.items():
            with located(f"species.{species_name}.movement", scenario.file):
                refuse_weights_on_split_cells(species.movement)
    return halved


def _on_half_cells(halved: Scenarios, results: xr.Dataset, runner: Runner) -> xr.DataArray:
    years = {name: compared_years(base, run) for name, base, run in m.against_base(results)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScenarioWarning)  # each was given in the first run
        runs = runner.run_variants(halved, label=", on cells of half the size")
    return cell_size.by_cell_size(results, stack_variants(runs), years)


def _vessel_fleets(scenario: Scenario) -> dict[str, VesselFleet]:
    return {name: one for name, one in scenario.fleets.items() if isinstance(one, VesselFleet)}


def _check_for_rules(scenarios: Scenarios) -> None:
    """Refuse scenarios that cannot be rerun under every choice rule."""
    base = scenarios[BASE]
    given = _vessel_fleets(base)
    with located(file=base.file):
        if not given:
            raise InputError(
                "choice rules are for vessels, and there are none. Add a fleet.", "fleets"
            )
        if base.sea.split_cells > 1:
            raise InputError(
                "must be 1, because the fixed-map rule's map is written by cell.", "sea.split_cells"
            )
        if not base.record_maps:
            raise InputError(
                "must be true, because the fixed-map rule follows the base's map of effort.",
                "record_maps",
            )
        for name, scenario in scenarios.items():
            for fleet, settings in _vessel_fleets(scenario).items():
                if fleet in given and settings.choice != given[fleet].choice:
                    raise InputError(
                        "changes a choice rule, so it cannot be run under every rule. Leave it "
                        "out, by naming the others with --variant.",
                        f"variants.{name}",
                    )


def _under_each_rule(scenarios: Scenarios, results: xr.Dataset, runner: Runner) -> xr.DataArray:
    """The headline measures under the scenario's own choice rule, and each other built-in one."""
    years = {name: compared_years(base, run) for name, base, run in m.against_base(results)}
    fleets = [fleet for one in scenarios.values() for fleet in _vessel_fleets(one).values()]
    used = {settings.rule for fleet in fleets for settings in fleet.rules}
    is_drawn = any(_draws_rule(one, name) for one in scenarios.values() for name in one.fleets)
    own = next(iter(used)) if len(used) == 1 and not is_drawn else AS_GIVEN
    values = {own: tested_values(results, years)}
    for rule in BUILT_IN_RULES:
        if rule != own:
            changed = {
                name: _with_rule(one, rule, results, name) for name, one in scenarios.items()
            }
            with warnings.catch_warnings():
                # Each was given in the first run, or is about a key that this rule does not use.
                warnings.simplefilter("ignore", ScenarioWarning)
                runs = runner.run_variants(changed, label=f", under {rule}")
            values[rule] = tested_values(stack_variants(runs).assign_attrs(results.attrs), years)
    return stacked_reruns(results, values)


def _draws_rule(scenario: Scenario, fleet: str) -> bool:
    """Whether a fleet's choice rule is itself uncertain."""
    choice = ["fleets", fleet, "choice"]
    drawn = map(key_names, scenario.uncertain_keys)
    return any(names[:3] == choice and names[-1] in ("choice", "rule") for names in drawn)


def _with_rule(scenario: Scenario, rule: str, results: xr.Dataset, variant: str) -> Scenario:
    """The scenario with every vessel on one rule, keeping any settings that it has for it."""
    choices = {}
    for name, fleet in _vessel_fleets(scenario).items():
        if [one.rule for one in fleet.rules] == [rule] and not _draws_rule(scenario, name):
            continue  # setting it would stop the draws of the rule's own keys
        given = [one.model_dump(exclude_none=True) for one in fleet.rules if one.rule == rule]
        choice: dict[str, Any] = given[0] | {"share": 1.0} if given else {"rule": rule}
        if rule == "fixed-map" and not given:
            choice["map"] = _old_map(results, name, variant)
        choices[dotted_key("fleets", name, "choice")] = choice
    return load_scenario(scenario, choices)


def _old_map(results: xr.Dataset, fleet: str, variant: str) -> dict[str, Any]:
    """A fleet's mean effort in the base; or in the variant, if only that has the fleet."""
    run = select_variant(results)
    run = run if fleet in m.fleet_of_sector(run) else select_variant(results, variant)
    own = m.simulated(run)["effort_map"].isel(sector=(m.fleet_of_sector(run) == fleet).to_numpy())
    effort = own.sum("sector").mean(["replicate", "year"]).to_numpy()
    value = effort.astype(float) if effort.any() else np.ones(effort.size)
    return {"row": run["row"].to_numpy(), "col": run["col"].to_numpy(), "value": value}
