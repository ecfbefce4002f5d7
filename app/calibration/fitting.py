"""Fitting the logit rule and searching other keys, from the fitted years' rows alone."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...abm import World, load_scenario, select_variant
from ...abm.scenario import Scenario
from ...abm.scenario.choice import LogitRule
from ...abm.scenario.fishers import VesselFleet
from ...abm.scenario.observations import CalibrationSettings
from ...abm.scenario.overrides import value_at
from ...abm.scenario.toml_text import dotted_key
from ...abm.vessels.valuation import KM_PER_DAY_PER_KNOT
from ...core.arrays import Flags, Floats
from ...core.errors import InputError, ScenarioWarning, located
from ...core.progress import Activity
from ...spatial.sea.grid import Sea
from ..logbooks.gridding import by_cell, logbook_fleet
from ..logbooks.records import ALL_SPECIES, Records
from ..runs.runner import Runner
from .choices import FleetSetting, choices_of
from .logit import LogitFit, choose_settings, fit_logit
from .posterior import Residuals
from .scores import MODEL, OBSERVED, overlap, shares
from .search import Parameter, SearchResult, least_trials, search

_Z_95 = 1.96
_FLOOR = 0.001  # of the observed mean: keeps the log of a year with no catch finite


class ReplicateTotals(NamedTuple):
    """A fleet's run, in the years and months that the logbook covers."""

    days: Floats
    """Over (replicate, year, cell)."""
    catch_t: Floats
    """Over (replicate, year, species of the logbook)."""


class SearchRun(NamedTuple):
    """One of the search's runs."""

    values: Mapping[str, float]
    residuals: Residuals


class RuleFit(NamedTuple):
    """A fitted logit rule."""

    rule: dict[str, Any]
    """As the fleet's `choice`."""
    coefficients: pd.DataFrame
    half_life_years: float
    """The age at which a trip counted for half."""
    notes: list[str]


def run_until(
    scenario: Scenario,
    last_year: int,
    workers: int | None,
    progress: Activity | None = None,
    scheduler: str | None = None,
    /,
    **settings: Any,
) -> xr.Dataset:
    """A quiet run of the scenario's first years. Its warnings have been given once already."""
    length = {"years": last_year + 1 - scenario.simulated_years.start}
    kept = {"record_maps": True, "record_monthly_maps": False, "record_trips": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScenarioWarning)
        changed = load_scenario(scenario, kept | length | settings)
        return select_variant(Runner(workers, progress=progress, scheduler=scheduler).run(changed))


def by_replicate(observed: xr.Dataset, run: xr.Dataset, fleet: str) -> ReplicateTotals:
    """Each replicate's map and catch. In a part year, the map is scaled to the covered months."""
    observed = _covered_years(observed)
    own = run[["monthly_effort", "effort_map", "monthly_catch_t"]].sel(
        year=observed["year"].to_numpy()
    )
    own = own.isel(sector=_sectors_of(run, fleet)).sum("sector")
    covered = observed["covered"].to_numpy()
    days = np.where(covered, own["monthly_effort"].to_numpy(), 0.0).sum(axis=2)
    maps = shares(own["effort_map"].to_numpy().astype(float)) * days[:, :, None]
    species = observed["species"].to_numpy().tolist()
    if species == [ALL_SPECIES]:
        catch_t = own["monthly_catch_t"].to_numpy().sum(axis=3, keepdims=True)
    else:
        catch_t = own["monthly_catch_t"].sel(species=species).to_numpy()
    return ReplicateTotals(maps, np.where(covered[:, :, None], catch_t, 0.0).sum(axis=2))


def closed_to_fleet(run: xr.Dataset, fleet: str) -> xr.DataArray:
    """The share of each cell that was closed to all of a fleet's gears, by month."""
    return run["monthly_closed"].isel(sector=_sectors_of(run, fleet)).min("sector")


def _sectors_of(run: xr.Dataset, fleet: str) -> Flags:
    return (run["sector_fleet"] == fleet).to_numpy()


def side_by_side(observed: xr.Dataset, run: xr.Dataset, fleet: str) -> xr.Dataset:
    """The logbook beside the model's mean, in the years and months that the logbook covers."""
    modelled = by_replicate(observed, run, fleet)
    observed = _covered_years(observed)
    days = [observed["days"].to_numpy(), modelled.days.mean(axis=0)]
    catch_t = [observed["catch_t"].to_numpy().sum(axis=2).T, modelled.catch_t.mean(axis=0)]
    return xr.Dataset(
        {
            "days": (("source", "year", "cell"), days),
            "catch_t": (("source", "year", "species"), catch_t),
            "months": ("year", observed["covered"].to_numpy().sum(axis=1)),
        },
        {
            "source": [OBSERVED, MODEL],
            "year": observed["year"].to_numpy(),
            "species": observed["species"].to_numpy(),
        },
    )


def _covered_years(observed: xr.Dataset) -> xr.Dataset:
    return observed.isel(year=observed["covered"].any("month").to_numpy())


def residuals_of(both: xr.Dataset) -> Residuals:
    """Each year's log ratios of observed to modelled effort and catch rates, and its map's
    misfit."""
    maps = both["days"].to_numpy()
    effort = _log_ratio(*maps.sum(axis=2))
    observed_t, modelled_t = both["catch_t"].to_numpy()
    total = _log_ratio(observed_t.sum(axis=1), modelled_t.sum(axis=1))
    return Residuals(
        effort=effort,
        catch_rate=_log_ratio(observed_t, modelled_t) - effort[:, None],
        total_catch_rate=total - effort,
        map_misfit=1 - overlap(*maps),
    )


def _log_ratio(observed: Floats, modelled: Floats) -> Floats:
    """NaN where nothing was observed.

    A model that gives next to nothing counts as `_FLOOR` of it.
    """
    known = np.where(observed > 0, observed, np.nan)
    return np.log(known / np.maximum(modelled, _FLOOR * known))


def misfits(both: xr.Dataset) -> dict[str, float]:
    """The misfit of the effort map (1 - overlap), catch and catch rate (squared log ratios).

    Each is a mean over the years, in which a part year counts by its months.
    """
    days, catch_t, months = (both[name].to_numpy() for name in ("days", "catch_t", "months"))
    found = {"effort_map": float(np.average(1 - overlap(*days), weights=months))}
    rates = catch_t / np.maximum(days.sum(axis=2, keepdims=True), 1e-300)
    for name, (observed, modelled) in (("catch", catch_t), ("catch_rate", rates)):
        known = np.isfinite(observed) & (np.nansum(observed, axis=0) > 0)
        floor = _FLOOR * np.nansum(observed, axis=0) / len(observed) + 1e-300
        squares = np.log((modelled + floor) / (observed + floor)) ** 2
        weights = (known * months[:, None])[known]
        found[name] = float(np.average(squares[known], weights=weights)) if known.any() else 0.0
    return found


def parameters_of(scenario: Scenario, settings: CalibrationSettings) -> list[Parameter]:
    """The keys to fit, once it is known that each takes a number at both its bounds."""
    raw = scenario.model_dump(exclude_none=True)
    found = []
    for key, (low, high) in settings.parameters.items():
        start = value_at(raw, key)
        whole = type(start) is int
        where = f'calibration.parameters."{key}"'
        frame = ("years", "start_year", "seed", "replicates", "sea", "logbook", "calibration")
        if type(start) not in (int, float, type(None)) or key.split(".")[0] in frame:
            raise InputError(
                "is not a numeric parameter of the fishery, so cannot be fitted.", where
            )
        if low == high:
            raise InputError("has the same least and greatest value. Make them differ.", where)
        found.append(Parameter(key=key, low=low, high=high, start=start, whole=whole))
        for end in (0.0, 1.0):
            load_scenario(scenario, {key: found[-1].at(end)})
    if found and settings.trials < (least := least_trials(len(found))):
        raise InputError(f"must be at least {least} for {len(found)} key(s).", "calibration.trials")
    return found


def search_keys(
    scenario: Scenario,
    records: Records,
    sea: Sea,
    settings: CalibrationSettings,
    workers: int | None,
    progress_bar: Activity,
) -> tuple[SearchResult, list[SearchRun]]:
    """The values of `settings.parameters` at which the weighted misfit is least, and every run."""
    trials = []
    parameters = parameters_of(scenario, settings)
    observed = by_cell(records, sea)
    fleet = logbook_fleet(scenario)[0]
    weights = settings.weights.model_dump()
    progress_bar.stage(
        f"Searching {len(parameters)} key(s), in up to {settings.trials} runs", settings.trials
    )

    def misfit(values: Mapping[str, float], other_seed: int) -> float:
        chance = {"seed": scenario.seed + other_seed, "replicates": settings.replicates}
        run = run_until(scenario, records.years[-1], workers, **chance, **values)
        progress_bar.advance(1)
        both = side_by_side(observed, run, fleet)
        if not other_seed:
            trials.append(SearchRun(values, residuals_of(both)))
        parts = misfits(both)
        return sum(weights[name] * value for name, value in parts.items())

    return search(parameters, misfit, settings.trials, scenario.seed), trials


def fit_rule(
    world: World,
    records: Records,
    settings: CalibrationSettings,
    workers: int | None,
    errors: bool = True,
) -> RuleFit:
    """The logit rule that best fits the trips.

    Without `errors`, it has no table of coefficients.
    """
    scenario = world.scenario
    sea = world.geography.sea
    name, fleet = logbook_fleet(scenario)
    if not isinstance(fleet, VesselFleet):
        raise InputError(f"needs vessels, and {name!r} is a pooled fleet.", "calibration.logit")
    before = next((rule for rule in fleet.given_rules if isinstance(rule, LogitRule)), LogitRule())
    with located(file=scenario.file):
        catch_kg, power, setting = _logit_inputs(world, records, before, workers)
        choices, impossible = choices_of(records, catch_kg, power, setting)
    blur, half_life = choose_settings(choices, sea) if settings.logit_constants else (None, np.inf)
    fit = fit_logit(choices, sea, blur, half_life, errors)
    rows = [
        {"key": dotted_key("fleets", name, "choice", key), "value": value, "method": "likelihood"}
        | {"start": getattr(before, key) if before in fleet.given_rules else None, "note": ""}
        | {"low": value - _Z_95 * fit.errors[key], "high": value + _Z_95 * fit.errors[key]}
        for key, value in fit.coefficients.items()
        if errors
    ]
    notices = [f"The logit rule was fitted to {choices.cell.size:,} rows."]
    if impossible:
        notices[0] += f" {impossible:,} more had no port, or lay out of reach or in closed cells."
    if blur is not None:
        fading = (
            "count alike" if half_life == np.inf else f"halve in weight every {half_life:g} years"
        )
        notices[0] += (
            f" Its constants are smoothed over {blur:g} of a cell, and past trips {fading}."
        )
        if "per_km" not in fit.coefficients:
            notices.append(
                "With one port, the constants absorb any effect of distance: per_km is 0."
            )
    rule = logit_rule(fit, sea) | {"half_life_months": before.half_life_months}
    return RuleFit(rule, pd.DataFrame(rows, dtype=object), half_life, notices)


def logit_rule(fit: LogitFit, sea: Sea) -> dict[str, Any]:
    """A fit as the scenario's keys."""
    values = {"per_km": 0.0, "per_revenue": 0.0, "habit": 0.0} | fit.coefficients
    rule: dict[str, Any] = {"rule": "logit"} | {k: float(f"{v:.5g}") for k, v in values.items()}
    if fit.constants is not None:
        rule["constants"] = by_place(sea, np.round(fit.constants, 3))
    return rule


def by_place(sea: Sea, values: Floats) -> dict[str, list[Any]]:
    """A layer's columns. On the globe they are positions, which still serve if the grid changes."""
    if not sea.frame.geographic:
        return {
            "row": (sea.row + 1).tolist(),
            "col": (sea.col + 1).tolist(),
            "value": values.tolist(),
        }
    lon, lat = np.round([(sea.x + 180) % 360 - 180, sea.y], 6).tolist()
    return {"lon": lon, "lat": lat, "value": values.tolist()}


def within_reach(home_km: Floats, steamed_km: Floats, trip_days: float, knots: float) -> Floats:
    """Distances from home, infinite where steaming to and from a landing port takes all the
    trip."""
    return np.where(2 * steamed_km / (knots * KM_PER_DAY_PER_KNOT) < trip_days, home_km, np.inf)


def _logit_inputs(
    world: World, records: Records, rule: LogitRule, workers: int | None
) -> tuple[Floats, Floats, FleetSetting]:
    """The catches, each row's fishing power, and what the scenario says of the fleet."""
    scenario = world.scenario
    parameters = world.register.parameters
    years = records.years
    name = logbook_fleet(scenario)[0]
    g = world.fleet_names.index(name)
    own = world.register.boats["fleet"] == g
    boats = world.register.boats[own]
    trips = int(parameters.habits["trips"][g])
    months = slice(12 * (years.start - world.years.start), 12 * (years.stop - world.years.start))
    # A fleet with several gears has one logit, so it is fitted to their mean.
    gears = np.equal(world.fleet_names, name)
    prior_catch_rate = parameters.prior_catch_rate[gears].mean(axis=0)
    price = world.prices.per_kg[gears].max(axis=0) * world.prices.by_month[months]
    catch_kg = records.catch_kg.to_numpy()
    if list(records.catch_kg) in ([], [ALL_SPECIES]):
        # The logbook does not name species, so weight their prices by their expected catch rates.
        price = price @ prior_catch_rate[:, None] / prior_catch_rate.sum()
        prior_catch_rate = prior_catch_rate.sum(keepdims=True)
        catch_kg = catch_kg if catch_kg.size else np.full((len(catch_kg), 1), np.nan)
    else:
        s = [list(scenario.species).index(str(one)) for one in records.catch_kg]
        prior_catch_rate = prior_catch_rate[s]
        price = price[:, s]
    power = np.full(len(catch_kg), boats["skill"].mean())
    if "vessel" in records:
        listed = pd.Index(np.array(world.register.names)[own]).get_indexer(records["vessel"])
        power = np.where(listed >= 0, boats["skill"][listed], power)
    month = 12 * (records["year"] - years.start) + (
        records["month"] - 1 if "month" in records else 0
    )
    is_open = np.ones((12 * len(years), world.geography.sea.size))
    if world.closed.pieces:
        run = run_until(scenario, years[-1], workers, replicates=1, record_monthly_maps=True)
        closed = closed_to_fleet(run, name).sel(year=list(years)).to_numpy()
        is_open -= closed.reshape(is_open.shape)
    trip_days = float(parameters.days[g].max()) / trips
    home_km = world.geography.port_km
    steamed_km = parameters.port_km[parameters.habits["first_route"][g] :][: len(home_km)]
    km = within_reach(home_km, steamed_km, trip_days, boats["speed_knots"].max())
    by_days = bool(np.isinf(boats["hold_kg"]).all())
    setting = FleetSetting(
        km=km,
        trips_per_month=trips,
        trip_days=trip_days,
        half_life_months=rule.half_life_months,
        prior_kg_per_day=prior_catch_rate,
        price_per_kg=price,
        open=is_open,
        by_days=by_days,
    )
    return catch_kg, power * world.creep[months, g][month], setting
