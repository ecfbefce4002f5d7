"""A draft as the text of a scenario file, with its sources and guesses in comments."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import tomli_w

from ...abm.scenario.fishers import VesselFleet
from ...abm.scenario.observations import LogbookSettings
from ...abm.scenario.tables import GEAR_SEPARATOR
from ...abm.scenario.toml_text import dotted_key
from ...spatial.sea.grid import Sea
from ...spatial.sea.surroundings import surroundings
from ..logbooks.headings import Guesses
from ..logbooks.records import Records
from ..report.scenario_notes import GUESSED
from . import estimates
from .gears import LEAST_GEAR_SHARE, GearEstimates
from .landing import LandingEstimates
from .layout import sea_keys
from .logbook_text import put_logbook
from .toml_page import TomlPage, comment, three_figures

SPEED_KNOTS = 9.0
STAYING_AT_SEA_KNOTS = 10_000.0
"""Where nothing is known of ports, this makes steaming take no time."""

_FLEET = "fleet"
_YEARS_AHEAD = 10
_COST_SHARES = (0.3, 0.7)
_LEAVE_SHARES = [0.0, 0.0, 0.0, 0.0, 0.25, 0.5, 0.75, 1.0]
_REPLICATES = 60  # with fewer, the 5th and 95th percentiles hold well under 90%
_LEFT_BY_FISHING = 0.8  # of the unfished density, where the logbook's catch rates were taken


class Draft(NamedTuple):
    """What a logbook's fitted years say."""

    records: Records
    account: list[str]
    """Of all the logbook's years, on this map."""
    sea: Sea
    ports: pd.DataFrame
    speed_knots: float
    fleet: estimates.FleetEstimates
    guessed_costs: bool
    revenue_per_day: float
    fish: dict[str, estimates.StockEstimates]
    habitat_files: dict[str, str]
    rule: dict[str, Any]
    gears: GearEstimates | None
    landing: LandingEstimates | None
    coastline: str | None = None


class DraftClosure(NamedTuple):
    """A file of polygons, and when they close."""

    file: str
    start: int | str
    year: int
    """The year of `start`."""
    months: list[int] | None


def draft_toml(
    draft: Draft,
    logbook: LogbookSettings,
    guesses: Guesses,
    given: Collection[str],
    logged: range,
    closing: DraftClosure | None,
) -> str:
    """`given` lists the keys of `[logbook]` that the user set; `logged` is all the file's years."""
    page = TomlPage()
    years = draft.records.years
    _map(page, draft, closing)
    for name, fish in draft.fish.items():
        _species(page, name, fish, draft)
    _fleet(page, draft)
    if draft.gears:
        _gears(page, draft.gears)
    if draft.landing:
        _landing(page, draft.landing, draft.ports.index.tolist())
    put_logbook(page, logbook, guesses, given, draft.records)
    _calibration(page, draft, logged)
    _uncertainty(page, draft)
    _variants(page, logged, closing)
    top = TomlPage()
    last = max(logged.stop, closing.year if closing else 0) + _YEARS_AHEAD
    top.lines = comment(
        f"Drafted from the years {years[0]}-{years[-1]} of a logbook. Check every line marked as a "
        "GUESS: the logbook does not determine it. Other numbers are worked out from its rows."
    )
    top.put("description", f"A fishery drafted from {draft.records.read:,} rows of a logbook")
    top.put("start_year", years.start)
    top.put("years", last - years.start)
    top.put("replicates", _REPLICATES)
    notes = "\n".join([*draft.account, GUESSED, *page.guesses])
    ending = tomli_w.dumps({"notes": notes}, multiline_strings=True)
    return "\n".join([*top.lines, ending.rstrip(), *page.lines]) + "\n"


def _map(page: TomlPage, draft: Draft, closing: DraftClosure | None) -> None:
    page.table("sea", about="Round the positions fished and the ports, leaving out far outliers.")
    for key, value in sea_keys(draft.sea.frame).items():
        page.put(key, value)
    if draft.coastline:
        page.put("coastline", draft.coastline)
    page.table("ports", about="Each is the port at which some vessel landed most.")
    for name, (lon, lat, guess) in zip(
        draft.ports.index, draft.ports.to_numpy().tolist(), strict=True
    ):
        place = {"lon": round((lon + 180) % 360 - 180, 5), "lat": round(lat, 5)}
        page.put(str(name), place, guess=guess)
    if closing:
        page.table("regions")
        page.put(
            "closure", {"file": closing.file}, 'to pick features, add where = { NAME = ["..."] }'
        )


def _species(page: TomlPage, name: str, fish: estimates.StockEstimates, draft: Draft) -> None:
    page.table("species", name, about="The stock starts unfished.")
    rate = f"{estimates.LOCAL_HARVEST_RATE:.0%}"
    sized = f"sized so that the fleet takes about {rate} a year of the fish on its grounds"
    page.put("unfished_biomass_t", three_figures(fish.biomass_t), guess=sized)
    page.put("max_age", 12, guess="it also sets mortality, growth and maturity; give your own")
    file = draft.habitat_files[name]
    page.table("species", name, "recruitment")
    page.put("steepness", 0.7, guess="a usual value")
    page.put("sd", 0.3, guess="a usual value")
    page.put("settlement", file, guess="density follows catch rates, and unfished water is poor")
    page.table("species", name, "movement")
    page.put("habitat", file)
    diffusion = three_figures(_diffusion_km2_per_month(draft))
    page.put("diffusion_km2_per_month", diffusion, guess="about a cell's width in a year")


def _fleet(page: TomlPage, draft: Draft) -> None:
    fleet = draft.fleet
    named = "vessel" in draft.records
    page.table("fleets", _FLEET)
    guessed = ["the logbook names no vessels, so these share its effort"] if not named else []
    about = "each one's home port, skill, cost, and activity with recent years counting most"
    page.put("vessel_table", "vessels.csv", about, "; ".join(guessed))
    if draft.guessed_costs:
        cost = three_figures(estimates.COST_SHARE * draft.revenue_per_day)
        page.put("cost_per_day", cost, guess=f"costs are {estimates.COST_SHARE:.0%} of revenue")
    page.put("trips_per_month", fleet.trips_per_month)
    days = round(fleet.trips_per_month * fleet.trip_days, 1)
    length = f"trips of {fleet.trip_days:g} days"
    page.put("days_per_month", days, length, "" if named else length)
    page.put("season", np.round(fleet.season, 3).tolist())
    steps = {year: round(value, 3) for year, value in fleet.by_year.items()}
    steps[draft.records.years.stop] = 1.0
    page.put("activity_series", {"year": list(steps), "value": list(steps.values())})
    at_sea = "with no ports in the logbook, steaming is made to take no time"
    speed = "a usual speed" if draft.speed_knots == SPEED_KNOTS else at_sea
    page.put("speed_knots", draft.speed_knots, guess=speed)
    page.put("catch_cv", round(fleet.catch_cv, 2))
    if surroundings(draft.sea, VesselFleet.model_fields["trip_range_km"].default).cell.size:
        by_cell = "its maps are fitted to where the days were fished, so a trip keeps to its cell"
        page.put("trip_range_km", 0, by_cell)
    if "gear" in draft.records and not draft.gears:
        page.lines += comment(
            "The logbook's gears are pooled, as it does not say who carried them."
        )
    page.table("fleets", _FLEET, "grounds", about="Where its vessels usually fish.")
    page.put("usual_effort", "usual-effort.csv")
    if named:
        page.put("vessel_trips", "vessel-trips.csv", "recent years count most")
    home = (
        "how far a vessel strays from its past trips" if named else "the logbook names no vessels"
    )
    page.put("home_km", three_figures(np.sqrt(np.prod(_home_km_range(draft)))), guess=home)
    page.table(
        "fleets", _FLEET, "choice", about="A first fit to the logbook, which `calibrate` refines."
    )
    for key, value in (draft.rule | {"constants": "grounds.csv"}).items():
        page.put(key, value)
    for name, fish in draft.fish.items():
        page.table("fleets", _FLEET, "gear", name)
        no_price = "" if fish.price_per_kg else "the logbook gives no revenue"
        page.put(
            "price_per_kg", three_figures(fish.price_per_kg or 1.0), "of recent years", no_price
        )
        no_catch = "" if _has_catch(draft) else "the logbook gives no catch"
        page.put("catch_kg_per_day", _mean_rate(fish, draft.sea), "over the whole map", no_catch)
        page.put("at_depletion", _LEFT_BY_FISHING, guess="how far fishing had thinned its grounds")


def _gears(page: TomlPage, gears: GearEstimates) -> None:
    for name, share in gears.day_share.items():
        about = f"{share:.0%} of the logbook's days. Add its own costs, and `towed` if it is."
        page.table("fleets", _FLEET, "gears", name, about=about)
        factors = gears.catch_rate_factor[name]
        if len(gears.day_share) > 1:
            written = {species: three_figures(one) for species, one in factors.items()}
            page.put("catch_rate_factor", written, "beside other gears of like vessels and cells")
    if (left_out := 1 - sum(gears.day_share.values())) > 1e-6:
        page.lines += comment(
            f"Another {left_out:.1%} of days name no gear, or one with under "
            f"{LEAST_GEAR_SHARE:.0%} of days or no vessel of its own. They count as their "
            "vessel's main gear."
        )
    if any(GEAR_SEPARATOR in one for one in gears.carried):
        page.table("fleets", _FLEET, "gear_change")
        page.put(
            "cost", 0, guess="free, so a vessel with several gears takes the one that pays best"
        )


def _landing(page: TomlPage, landing: LandingEstimates, ports: list[Any]) -> None:
    about = f"Fitted to where trips landed. {landing.away_share:.0%} were away from home."
    if landing.unlisted_share > 1e-6:
        about += (
            f" Another {landing.unlisted_share:.1%} landed at an unknown port or at no vessel's "
            "home, and are shared among these ports."
        )
    choice = landing.choice
    page.table("fleets", _FLEET, "landing", about=about)
    page.put("distance_km", three_figures(choice.distance_km))
    page.put("home_factor", three_figures(choice.home_factor))
    page.table("fleets", _FLEET, "landing", "ports")
    for port, weight in zip(ports, choice.weights, strict=True):
        page.put(str(port), three_figures(max(weight, 1e-12)))


def _calibration(page: TomlPage, draft: Draft, logged: range) -> None:
    years = draft.records.years
    page.table("calibration")
    page.put("fit_years", [years[0], years[-1]])
    if years.stop < logged.stop:
        page.put("test_years", [years.stop, logged[-1]])
    page.put("logit", True)
    page.put("learners", True)
    if not _has_catch(draft):
        return  # effort alone says nothing of the stock
    page.put("trials", 15 + 15 * len(draft.fish))
    page.put("replicates", 2)
    page.table(
        "calibration", "parameters", about="The least and greatest value of each key to fit."
    )
    for key, bounds in _stock_ranges(draft).items():
        page.put(key, bounds)


def _uncertainty(page: TomlPage, draft: Draft) -> None:
    about = "A range for each guess. `calibrate` narrows those that the logbook bears on."
    page.table("uncertainty", about=about)
    ranges = _stock_ranges(draft) | {f"fleets.{_FLEET}.grounds.home_km": _home_km_range(draft)}
    for key, (low, high) in ranges.items():
        page.put(key, {"low": low, "high": high, "log": True})
    for name in map(dotted_key, draft.fish):
        page.put(f"species.{name}.recruitment.steepness", {"low": 0.5, "high": 0.9})
        page.put(f"species.{name}.recruitment.sd", {"low": 0.1, "high": 0.6})
    if draft.guessed_costs:
        low, high = (three_figures(share * draft.revenue_per_day) for share in _COST_SHARES)
        page.put(f"fleets.{_FLEET}.cost_per_day", {"low": low, "high": high})
    leaving = "in half of the replicates, some trips meant for closed grounds leave the map"
    page.put(f"fleets.{_FLEET}.grounds.leave_share", {"one_of": _LEAVE_SHARES}, leaving)


def _diffusion_km2_per_month(draft: Draft) -> float:
    """The draft's guess, on which its range is centred."""
    return 0.02 * draft.sea.area_km2.mean()


def _stock_ranges(draft: Draft) -> dict[str, list[float]]:
    """The least and the greatest value of each key that catches bear on."""
    diffusion = _diffusion_km2_per_month(draft)
    ranges = {}
    for name, fish in draft.fish.items():
        rate = _mean_rate(fish, draft.sea)
        species = f"species.{dotted_key(name)}"
        gear = f"fleets.{_FLEET}.gear.{dotted_key(name)}"
        if _has_catch(draft):
            ranges[f"{gear}.catch_kg_per_day"] = _within(rate, 2)
        ranges[f"{species}.unfished_biomass_t"] = _within(fish.biomass_t, 4)
        ranges[f"{species}.movement.diffusion_km2_per_month"] = _within(diffusion, 20)
    return ranges


def _within(value: float, factor: float) -> list[float]:
    return [three_figures(value / factor), three_figures(value * factor)]


def _home_km_range(draft: Draft) -> list[float]:
    """From a cell or two to the width of the map, at which home grounds hardly matter."""
    cell_km = np.sqrt(draft.sea.area_km2.mean())
    least_cells = 0.5 if "vessel" in draft.records else 2.0
    most_cells = max(np.sqrt(draft.sea.size), 4.0)
    return [three_figures(least_cells * cell_km), three_figures(most_cells * cell_km)]


def _has_catch(draft: Draft) -> bool:
    return bool(np.nansum(draft.records.catch_kg.to_numpy()) > 0)


def _variants(page: TomlPage, logged: range, closing: DraftClosure | None) -> None:
    if closing is None:
        page.table(
            "variants",
            "closed-season",
            "policies",
            "season",
            about="Only an example, as no --closure was given. Put your own in its place.",
        )
        keys = {"kind": "closure", "months": [1, 2], "start": logged.stop}
    elif closing.year in logged:
        page.table("variants", "left-open", "policies")
        page.put("closure", "none")
        page.table("policies", "closure", about="It came in during the logbook's years.")
        keys = {"kind": "closure", "place": "closure", "start": closing.start}
    else:
        where = ("variants", "closure") if closing.year > logged.start else ()
        page.table(*where, "policies", "closure")
        keys = {"kind": "closure", "place": "closure", "start": closing.start}
    if closing and closing.months:
        keys["months"] = closing.months
    for key, value in keys.items():
        page.put(key, value)


def _mean_rate(fish: estimates.StockEstimates, sea: Sea) -> float:
    return three_figures(np.average(fish.kg_per_day, weights=sea.area_km2))
