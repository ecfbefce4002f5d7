"""Drafting a scenario that runs, from a logbook and little else."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...abm import load_variants
from ...abm.build.geography import Geography
from ...abm.scenario import load_scenario
from ...abm.scenario.choice import LogitRule
from ...abm.scenario.files import SCENARIO_FILE, checked_section
from ...abm.scenario.management import ClosureSettings
from ...abm.scenario.side_files import path_from
from ...abm.scenario.values import Sides, as_sides
from ...core.arrays import totals
from ...core.errors import InputError, ScenarioWarning
from ...core.progress import activity
from ...core.staging import staged
from ...spatial.sea.frame import Frame
from ...spatial.sea.grid import Sea
from ..calibration.choices import FleetSetting, choices_of
from ..calibration.fitting import by_place, logit_rule, within_reach
from ..calibration.logit import fit_logit
from ..logbooks.gridding import INLAND, in_cells, with_days_fished
from ..logbooks.recognising import read_logbook
from ..logbooks.records import Records, earlier_years, with_port_positions
from ..runs.csv_files import write_csv
from . import estimates, layout
from .draft_text import SPEED_KNOTS, STAYING_AT_SEA_KNOTS, Draft, DraftClosure, draft_toml
from .gears import estimate_fish_and_gears
from .landing import estimate_landing

_MOST_SQUARES = 250_000
_BLUR_CELLS = 0.4
_MOST_OFF_MAP = 0.02  # of the later years' effort

FilePath = str | os.PathLike[str]


class _MapChoices(NamedTuple):
    cell_degrees: Sides | None
    coastline: Path | None


def draft_case(
    folder: FilePath,
    logbook: FilePath,
    *,
    reading: Mapping[str, Any] | None = None,
    ports: FilePath | None = None,
    closure: FilePath | None = None,
    closure_start: int | str | None = None,
    closure_months: Sequence[int] | None = None,
    fit_years: Sequence[int] | None = None,
    cell_degrees: float | Sequence[float] | None = None,
    coastline: FilePath | None = None,
    species: str = "fish",
    progress: bool = True,
) -> Path:
    """Write a scenario with its grid, ports, vessels, seasons, costs and prices from a logbook.

    Every guess is marked `GUESS` in a comment, and listed in the scenario's `notes`. Returns the
    path of the scenario file.

    Args:
        folder: where to write the scenario and its tables. No file in it is ever replaced.
        logbook: a table with a row for each trip, haul, or square and month.
        reading: dotted keys of `[logbook]`, such as `{"units.catch_kg": "lb"}`.
        ports: a table of ports' names, `lon` and `lat`.
        closure: a file of polygons to close.
        closure_start: the year in which they close, or the year and month as `"YYYY-MM"`. By
            default the year after the logbook ends.
        closure_months: the calendar months in which they are closed; by default all.
        fit_years: the first and last years to draft from. By default those before the closure,
            or else the first two thirds, so that the rest can test a forecast.
        cell_degrees: the side of a cell, or its width and height. By default it is chosen to give
            up to 2,500 cells.
        coastline: a file of polygons of the land. By default the world's coastline.
        species: a name for the catch, if the logbook does not give it by species.
        progress: whether to show progress on standard error.
    """
    folder = Path(folder)
    dates = _closure_dates(closure, closure_start, closure_months)
    _require_free(folder, [SCENARIO_FILE])
    with activity(progress) as progress_bar:
        progress_bar.stage("Reading the logbook")
        settings, guesses, everything = read_logbook(Path(logbook), reading)
        logged = everything.years
        years = _years(logged, fit_years, None if dates.start is None else _year_of(dates.start))
        progress_bar.stage("Estimating the map, the fleet and the stock")
        closing = None
        if closure:
            start = dates.start or logged.stop
            file = path_from(folder, Path(closure))
            closing = DraftClosure(
                file=file, start=start, year=_year_of(start), months=dates.months
            )
        listed = layout.listed_ports(Path(ports) if ports else None)
        places = layout.named_positions(everything, listed) | settings.ports
        everything = with_port_positions(everything, places)
        chosen = _MapChoices(_cell_sides(cell_degrees), Path(coastline) if coastline else None)
        draft, tables = _drafted(everything, years, listed, chosen, species)
        if coastline:
            draft = draft._replace(coastline=path_from(folder, Path(coastline)))
        own = {"file": path_from(folder, Path(logbook)), "ports": places}
        settings = settings.model_copy(update=own)
        text = draft_toml(draft, settings, guesses, set(reading or ()), logged, closing)
        _require_free(folder, list(tables))
        with staged(folder) as scratch:
            for name, table in tables.items():
                write_csv(table, scratch / name)
            (scratch / SCENARIO_FILE).write_text(text, "utf-8")
            _check(scratch, {"regions.closure.file": closure, "sea.coastline": coastline})
    guessed: dict[Any, Any] = draft.ports["guess"].to_dict()
    if unplaced := [str(name) for name, why in guessed.items() if why == layout.UNPLACED]:
        warnings.warn(
            f"ports: {len(unplaced)} of {len(draft.ports)} have no position "
            f"({', '.join(unplaced):.200}). Each is put on the coast nearest its grounds, which "
            "can be hundreds of km out, and steaming and every result by port rest on it. Draft "
            "again with --ports FILE, a table of name, lon and lat.",
            ScenarioWarning,
            stacklevel=2,
        )
    return folder / SCENARIO_FILE


def _closure_dates(
    closure: FilePath | None, start: int | str | None, months: Sequence[int] | None
) -> ClosureSettings:
    """The closure's dates, checked as a scenario's would be."""
    keys: dict[str, Any] = {}
    if start is not None:
        keys["start"] = int(start) if str(start).isdecimal() else start
    if months is not None:
        keys["months"] = list(months)
    try:
        dates = checked_section(ClosureSettings, keys, "")
    except InputError as error:
        raise InputError(error.problem, f"closure_{error.key}") from None
    for key in keys:
        if closure is None:
            raise InputError("needs a closure. Give its file.", f"closure_{key}")
    return dates


def _year_of(date: int | str) -> int:
    return date if isinstance(date, int) else int(date.partition("-")[0])


def _require_free(folder: Path, names: list[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise InputError(f"{folder / name} is there already. Choose another folder.")


def _years(logged: range, given: Sequence[int] | None, closure_start: int | None) -> range:
    if given:
        return range(given[0], max(given[-1], given[0]) + 1)
    if closure_start is not None and logged.start < closure_start < logged.stop:
        return range(logged.start, closure_start)
    return earlier_years(logged)


def _drafted(
    logged: Records,
    years: range,
    listed: pd.DataFrame,
    chosen: _MapChoices,
    name: str,
) -> tuple[Draft, dict[str, pd.DataFrame]]:
    """What the fitted years say, and the side tables that go with it."""
    records = logged.during(years)
    ports = layout.home_ports(records, listed)
    knots = SPEED_KNOTS if len(ports.table) else STAYING_AT_SEA_KNOTS
    frame = _frame(records, logged, ports.table, chosen.cell_degrees)
    sea = Geography(load_scenario(_bare(frame, ports.table.iloc[:0], chosen.coastline))).sea
    records = in_cells(records.with_columns(home=ports.home, landed=ports.landed), sea)
    if records.dropped.get(INLAND, 0) > records.tally.rows:
        raise InputError(
            f"most positions, round lon {np.median(sea.x):.1f} and lat {np.median(sea.y):.1f}, are "
            "on land. Check their signs: west and south are negative."
        )
    ports = layout.with_reachable_ports(ports, records, sea)
    port_km = Geography(load_scenario(_bare(frame, ports.table, chosen.coastline))).port_km
    homed = records.with_columns(home=ports.home, landed=ports.landed)
    names = ports.table.index.tolist()
    records = with_days_fished(homed, names, port_km, knots, sea)
    landed = estimates.main_species(records, name)
    catch_kg = np.column_stack([kg for kg, _ in landed.values()])
    landing = estimate_landing(records, port_km)
    steamed_km = landing.choice.mean_km(port_km) if landing else port_km
    fleet = estimates.estimate_fleet(records, sea, steamed_km, knots, catch_kg.sum(axis=1))
    skill = fleet.vessels["skill"].to_numpy()[fleet.vessel_of]
    fish, gears = estimate_fish_and_gears(records, sea, fleet, landed)
    prices = np.array([one.price_per_kg or 1.0 for one in fish.values()])
    rates = np.nansum(catch_kg, axis=0) / records["days"].sum()
    months = 12 * len(records.years)
    setting = FleetSetting(
        km=within_reach(port_km, steamed_km, fleet.trip_days, knots),
        trips_per_month=fleet.trips_per_month,
        trip_days=fleet.trip_days,
        half_life_months=LogitRule().half_life_months,
        prior_kg_per_day=rates,
        price_per_kg=np.tile(prices, (months, 1)),
        open=np.ones((months, sea.size)),
        by_days=True,
    )
    choices = choices_of(records, catch_kg, skill, setting)[0]
    rule = logit_rule(fit_logit(choices, sea, _BLUR_CELLS, errors=False), sea)
    vessels = fleet.vessels.assign(
        port=ports.table.index.to_numpy()[fleet.vessels["port"].to_numpy()]
    )
    if gears and len(gears.day_share) > 1:
        vessels["gears"] = gears.carried
    guessed_costs = bool(vessels["cost_per_day"].isna().any())
    if guessed_costs:
        vessels = vessels.drop(columns="cost_per_day")
    effort = pd.DataFrame(
        by_place(sea, _figures(totals(records["cell"], records["days"], sea.size)))
    )
    tables = {
        "vessels.csv": _rounded(vessels),
        "grounds.csv": pd.DataFrame(rule.pop("constants")),
        "usual-effort.csv": effort.loc[effort["value"] > 0],
    }
    if "vessel" in records:
        names = vessels["name"].to_numpy()[fleet.vessel_of]
        tables["vessel-trips.csv"] = _vessel_trips(records, names, sea)
    files = {}
    for number, (label, one) in enumerate(fish.items(), 1):
        files[label] = f"habitat-{number}.csv" if len(fish) > 1 else "habitat.csv"
        tables[files[label]] = pd.DataFrame(by_place(sea, _figures(one.kg_per_day)))
    draft = Draft(
        records=records,
        account=in_cells(logged, sea).account,
        sea=sea,
        ports=ports.table,
        speed_knots=knots,
        fleet=fleet,
        guessed_costs=guessed_costs,
        revenue_per_day=float(rates @ prices),
        fish=fish,
        habitat_files=files,
        rule=rule,
        gears=gears,
        landing=landing,
    )
    return draft, tables


def _vessel_trips(records: Records, names: Any, sea: Sea) -> pd.DataFrame:
    """Each vessel's trips by cell, with recent years counting most. `names` is by row."""
    places = pd.DataFrame(by_place(sea, np.zeros(sea.size))).drop(columns="value")
    rows = places.iloc[records["cell"]].assign(
        name=names, trips=records["trips"] * estimates.recency(records["year"])
    )
    table = rows.groupby(["name", *places], as_index=False, sort=False).sum()
    return table.assign(trips=_figures(table["trips"])).query("trips > 0")


def _cell_sides(given: float | Sequence[float] | None) -> Sides | None:
    if given is None:
        return None
    sides = np.atleast_1d(given).tolist()
    if len(sides) not in (1, 2) or not all(0.001 <= side <= 30 for side in sides):
        raise InputError(
            "must be a side, or a width and a height, from 0.001 to 30.", "cell_degrees"
        )
    return as_sides(sides[0], sides[-1])


def _frame(records: Records, logged: Records, ports: pd.DataFrame, size: Sides | None) -> Frame:
    """A map of the fitted years' grounds; or of all years', if later fishing would fall off it."""
    side = layout.grid_sides(records)
    frame = layout.frame_for(records, ports, side, size)
    later = logged.only(logged["year"] >= records.years.stop)
    off_map = frame.locate(later["lon"], later["lat"]) < 0
    if later["effort"][off_map].sum() > _MOST_OFF_MAP * later["effort"].sum():
        frame = layout.frame_for(logged, ports, side, size)
    if frame.rows * frame.cols > _MOST_SQUARES:
        raise InputError(
            f"gives {frame.rows * frame.cols:,} squares, and the limit for a draft is "
            f"{_MOST_SQUARES:,}. Use larger cells.",
            "cell_degrees",
        )
    return frame


def _bare(frame: Frame, ports: pd.DataFrame, coastline: Path | None) -> dict[str, Any]:
    """The smallest scenario that has this map and these ports."""
    places = {
        str(name): {"lon": (p.lon + 180) % 360 - 180, "lat": p.lat} for name, p in ports.iterrows()
    }
    fish = {"fish": {"unfished_biomass_t": 1}}
    sea = layout.sea_keys(frame) | ({"coastline": str(coastline.resolve())} if coastline else {})
    return {"years": 1, "sea": sea, "ports": places, "species": fish}


def _figures(values: Any) -> Any:
    return np.array([float(f"{value:.4g}") for value in values])


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(
        **{
            key: _figures(table[key])
            for key in ("activity", "skill", "cost_per_day")
            if key in table
        }
    )


def _check(scratch: Path, files: Mapping[str, FilePath | None]) -> None:
    """Refuse, before anything is kept, a draft or a closure that would not load."""
    place = {key: Path(file).resolve() for key, file in files.items() if file}
    try:
        Geography(next(iter(load_variants(scratch, place).values())))
    except InputError as error:
        raise InputError(error.problem, error.key) from None
