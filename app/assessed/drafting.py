"""Drafting a scenario that carries an assessed stock on, alone or with a logbook's fleet."""

import os
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from ...abm import World, load_variants
from ...abm.scenario.files import SCENARIO_FILE
from ...abm.scenario.overrides import key_names
from ...abm.scenario.side_files import path_from
from ...abm.scenario.toml_text import toml_value
from ...core.errors import InputError, ScenarioWarning, located, position
from ...core.progress import activity
from ...core.staging import staged
from ...formats.assessments.stock import AssessedStock
from ..drafts.drafting import draft_case
from ..logbooks.gridding import grid_logbook
from ..report.scenario_notes import GUESSED
from ..runs.csv_files import write_csv
from .fleets import Trials, has_forecast, put_assessed_fleets, put_logbook_fleet
from .page import ScenarioPage
from .reading import read_assessment
from .species import REPLICATES, as_simulated, put_species

_YEARS = range(10, 31)
"""How long a draft runs: as long as the forecast, within these limits."""
_NOTABLE_DIFFERENCE = 0.05
_OPENING = (
    "Check every line marked as a GUESS, and read the notes: they say what is not carried over."
)


def draft_from_assessment(
    folder: str | os.PathLike[str],
    assessment: str | os.PathLike[str],
    *,
    logbook: str | os.PathLike[str] | None = None,
    species: str = "fish",
    fish_per_unit: float | None = None,
    progress: bool = True,
    **logbook_options: Any,
) -> Path:
    """Write a scenario that starts from an assessment's stock, in the year after its last.

    Its `notes` name what is not carried over, and compare a trial run with any forecast. Returns
    the path of the scenario file.

    Args:
        folder: where to write the scenario and its tables. No file in it is ever replaced.
        assessment: Stock Synthesis's `Report.sso` (3.24 or 3.30), a folder of Lowestoft files, a
            tidy table by year and age, or the output folder of `vpa` or `age_structured`.
        logbook: a logbook from which to draft the map and the fleet, as `draft_case` does. Without
            it the sea is even, and the fleets are the assessment's.
        species: the stock's name. It picks one, if the logbook has several species.
        fish_per_unit: how many fish a 1 stands for, in files that do not say. By default 1,000.
        progress: whether to show progress on standard error.
        **logbook_options: with a logbook, any other arguments of `draft_case`.
    """
    folder = Path(folder)
    if logbook is None and logbook_options:
        raise InputError("is for drafting from a logbook. Give one.", next(iter(logbook_options)))
    _refuse_to_replace(folder, [SCENARIO_FILE])
    stock = read_assessment(Path(assessment), fish_per_unit)
    with located(file=Path(assessment).name):
        stock = as_simulated(stock)
    with staged(folder) as scratch:
        if logbook is None:
            page = _even_sea()
            landed_t = None
        else:
            file = draft_case(
                scratch, logbook, species=species, progress=progress, **logbook_options
            )
            page = ScenarioPage(file.read_text("utf-8"))
            species = _assessed_species(page, species)
            landed_t = _landings_t(file, list(page.values()["species"]).index(species))
        with activity(progress) as progress_bar, located(file=Path(assessment).name):
            progress_bar.stage("Drafting the stock, and trying it out")
            _put_stock(Trials(page, scratch, species), stock, landed_t)
        given = [logbook, *logbook_options.values()]
        text = _with_files_named_from(folder, scratch, page.text(_OPENING), given)
        (scratch / SCENARIO_FILE).write_text(text, "utf-8")
        _refuse_to_replace(folder, [file.name for file in scratch.iterdir()])
    return folder / SCENARIO_FILE


def _refuse_to_replace(folder: Path, names: list[str]) -> None:
    for file in (folder / name for name in names if (folder / name).exists()):
        raise InputError(f"{file} is there already. Choose another folder.")


def _even_sea() -> ScenarioPage:
    page = ScenarioPage()
    page.table(("sea",))
    page.put(
        ("sea",), "rows", 4, guess="an assessment has no map, so this sea is even; give your own"
    )
    page.put(("sea",), "cols", 4)
    page.put(("sea",), "cell_km", 50)
    return page


def _assessed_species(page: ScenarioPage, species: str) -> str:
    names = list(page.values()["species"])
    with located("species"):
        return names[0] if len(names) == 1 else names[position(species, names, "logged species")]


def _landings_t(file: Path, species: int) -> pd.Series:
    """The logbook's landings of one species, by year."""
    return grid_logbook(file)["catch_t"].isel(species=species).sum("cell").to_series()


def _put_stock(trials: Trials, stock: AssessedStock, landed_t: pd.Series | None) -> None:
    page = trials.page
    written = page.values()
    first = stock.last_year + 1
    years = min(max(len(stock.forecast), _YEARS.start), _YEARS[-1])
    if landed_t is not None:
        years = max(years, written["start_year"] + written["years"] - first)
        _begin_logbook_draft_in(page, first, stock.notes)
    page.remove((), "description", "notes")
    page.put((), "description", f"A stock carried on from {stock.source}")
    page.put((), "start_year", first)
    page.put((), "years", years)
    page.put((), "replicates", REPLICATES)
    page.put((), "record_ages", True)
    drafted = put_species(page, trials.species, stock)
    for name, table in drafted.tables.items():
        write_csv(table, trials.folder / name, "%.6g")
    if landed_t is None:
        put_assessed_fleets(trials, stock, years)
    else:
        put_logbook_fleet(trials, stock, next(iter(written["fleets"])), landed_t, years)
    lines = _trial_account(trials, stock, drafted.unfished_spawning, years, landed_t is None)
    lines += ["Not carried over, or assumed:", *stock.notes] if stock.notes else []
    lines += _still_guessed(written.get("notes", GUESSED), page.values())
    page.put((), "notes", "\n".join(lines + page.guesses))
    (trials.folder / SCENARIO_FILE).write_text(page.text(), "utf-8")
    for scenario in load_variants(trials.folder).values():
        World(scenario, quiet=True)


def _begin_logbook_draft_in(page: ScenarioPage, first: int, notes: list[str]) -> None:
    """Remove or move whatever a logbook's draft has that is over before the year `first`."""
    written = page.values()
    page.remove(("calibration",))
    notes.append(
        "There is no [calibration], as a fit reruns the logbook's years and this run starts after "
        "the assessment's. To fit the fleet, draft from the logbook alone."
    )
    for name, fleet in written["fleets"].items():
        if max(fleet.get("activity_series", {}).get("year", [first + 1])) <= first:
            page.remove(("fleets", name), "activity_series")
    owners = {(): written} | {
        ("variants", n): one for n, one in written.get("variants", {}).items()
    }
    for names, owner in owners.items():
        for name, policy in owner.get("policies", {}).items():
            if (
                isinstance(policy, dict)
                and int(str(policy.get("start", first)).split("-")[0]) < first
            ):
                about = f"the run's first year, in place of {policy['start']}"
                page.put((*names, "policies", name), "start", first, about)


def _still_guessed(notes: str, values: dict[str, Any]) -> list[str]:
    """The lines of a logbook draft's notes, less its guesses at keys that are now assessed."""
    kept = []
    for line in notes.splitlines():
        names = (
            key_names(line.partition(": ")[0]) if line.startswith(("species.", "fleets.")) else []
        )
        table: Any = values
        for name in names:
            table = table.get(name) if isinstance(table, dict) else None
        is_assessed = names[:1] == ["species"] and "start" in values["species"].get(names[1], {})
        if table is not None and not (is_assessed and names[-1] in ("steepness", "sd")):
            kept.append(line)
    return kept


def _trial_account(
    trials: Trials, stock: AssessedStock, unfished: float, years: int, follows_forecast: bool
) -> list[str]:
    """Where the run starts, and how a run without noise compares with the assessment's forecast."""
    forecast = stock.forecast.head(years if follows_forecast and has_forecast(stock) else 1)
    found = trials.run(max(len(forecast), 1) + 1)
    spawning: Any
    if "fecundity" in stock.at_age:
        # On 1 January the latest eggs are that day's, or else those of the year before.
        eggs = found["spawning_output"].shift(year=-1 if stock.spawning_month > 1 else 0)
        spawning, what = unfished * eggs.to_series(), "Spawning output"
    else:
        spawning, what = found["spawning_biomass_t"].to_series(), "Spawning biomass, in t,"
    first = spawning.iloc[0]
    last = stock.past.iloc[-1]
    lines = [
        f"From {stock.source}. Its catch in {stock.last_year} was {last['catch_t']:,.0f} t, at a "
        f"greatest F of {stock.fishing.sum(axis=1).max():.3g}.",
        f"{what} was {_shown(last['spawning'])}. It starts at {_shown(first)} in "
        f"{stock.last_year + 1}, which is {first / unfished:.1%} of the unfished "
        f"{_shown(unfished)}.",
    ]
    if forecast.empty:
        return lines
    difference = spawning[forecast.index] / forecast["spawning"] - 1
    year = difference.abs().idxmax()
    comparison = (
        f"Without noise, a trial run is at most {abs(difference[year]):.1%} from the assessment's "
        f"own forecast for {forecast.index[0]}-{forecast.index[-1]}: {_shown(spawning[year])} "
        f"against {_shown(forecast['spawning'][year])} in {year}."
    )
    if abs(difference[year]) > _NOTABLE_DIFFERENCE:
        advice = (
            "The notes name what is not carried over. The forecast may also "
            "set its own recruits or selectivity."
        )
        warnings.warn(f"{comparison} {advice}", ScenarioWarning, stacklevel=4)
    elif len(forecast) == 1:
        return lines  # agreeing on the starting stock is no test of the forecast
    return [*lines, comparison]


def _shown(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.4g}"


def _with_files_named_from(folder: Path, scratch: Path, text: str, given: list[Any]) -> str:
    """The user's files were named from `scratch`, and the scenario will be in `folder`."""
    for file in (Path(one) for one in given if isinstance(one, str | os.PathLike)):
        before, after = (toml_value(path_from(origin, file)) for origin in (scratch, folder))
        text = text.replace(f"= {before}", f"= {after}")
    return text
