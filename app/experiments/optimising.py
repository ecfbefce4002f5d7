"""Searching for the best settings of a policy, or for the trade-off between several goals."""

import os
import shutil
import warnings
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from ...abm import World
from ...abm.build.user_code import write_copies
from ...abm.records.sea_map import map_dataset
from ...abm.scenario import scenario_toml
from ...abm.scenario.files import SCENARIO_FILE, Source
from ...abm.scenario.root import BASE
from ...core.errors import InputError, ScenarioWarning
from ...core.progress import activity
from ...core.staging import staged
from ..runs.csv_files import write_csv
from ..runs.outputs import REPORT_FILE
from .experiment import Experiment
from .goals import read_goals
from .optimisation import Optimisation
from .plans import SearchPlan, read_plan
from .scoring import Scorer
from .search_rounds import FRESH, WINNER, SearchRounds
from .store import INPUTS
from .workplace import workplace

WINNER_FILE = f"{WINNER}.toml"
_TABLES = ("trials", "winners", "scores")


def optimise(
    case: Source,
    vary: Mapping[str, Any] | None = None,
    *,
    maximise: str | Sequence[str] | None = None,
    minimise: str | Sequence[str] | None = None,
    require: str | Sequence[str] | None = None,
    trials: int | None = None,
    batch: int | None = None,
    finalists: int | None = None,
    fresh_replicates: int | None = None,
    measures: Sequence[str] | None = None,
    variant: str | None = None,
    closure: str | None = None,
    from_year: int | None = None,
    plan: str | os.PathLike[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Optimisation:
    """Search for the best values of a scenario's keys, and score the winners on fresh seeds.

    Proposals come from optuna's tree-structured Parzen estimator, and every trial uses the same
    random numbers. The best trials owe some of their lead to those numbers, so they are run again
    on seeds that played no part in choosing them. Runs are saved to `out` as they finish, so a
    second call resumes from them, and may ask for more trials.

    Args:
        case: a bundled case's name, a scenario's path, or its tables as a dict.
        vary: for each dotted key, a list of values or a range, as for `sweep`.
        maximise, minimise: measures whose means over replicates are the goals. One goal gives a
            winner, and several give a trade-off (Pareto) front.
        require: constraints on such means, as `"closed_share <= 0.2"` or `"profit >= 0.9 *
            base"`.
        trials: how many settings to try; by default 96.
        batch: how many trials are proposed, and can run, at once; by default 8.
        finalists: how many trials to score again; by default 5, or 12 from a front.
        fresh_replicates: replicates for each finalist; by default twice `replicates`, and at
            least 30.
        measures, variant, closure, from_year, plan: as for `sweep`.
        replicates, seed, workers, scheduler, out, settings, progress: as for `sweep`.
    """
    given = {"vary": vary, "maximise": maximise, "minimise": minimise, "require": require}
    given |= {"trials": trials, "batch": batch, "finalists": finalists, "measures": measures}
    given |= {"fresh_replicates": fresh_replicates, "variant": variant, "closure": closure}
    given |= {"from_year": from_year, "replicates": replicates, "seed": seed, "set": settings}
    asked = read_plan(SearchPlan, plan, given)
    goals, requirements = read_goals(asked)
    named = [one.measure for one in (*goals, *requirements)] + asked.measures
    with activity(progress) as progress_bar:
        progress_bar.stage("Checking the scenario at the ends of each key")
        experiment = Experiment(case, asked, named, grid=False, folder=Path(out) if out else None)
        identity = {"command": "optimise", "optuna_version": metadata.version("optuna")}
        identity |= {"goals": goals, "require": requirements, "batch": asked.batch}
        identity |= experiment.identity()
        place = workplace(experiment, identity, out, workers, scheduler, progress_bar, asked.batch)
        with place as (folder, pool):
            rounds = SearchRounds(
                asked, goals, requirements, Scorer(experiment, folder, pool, progress_bar)
            )
            rounds.run()
            result, code = _gathered(rounds, folder)
            if out is not None:
                progress_bar.stage("Writing the tables and the report")
                _write(result, code, folder)
    if out is None:
        shutil.rmtree(folder, ignore_errors=True)
    return result


def _gathered(rounds: SearchRounds, folder: Path) -> tuple[Optimisation, dict[str, str]]:
    """The result, and the text of the user's own files that its scenarios name."""
    experiment = rounds.experiment
    trials = rounds.trials()
    if all(trials["error"]):
        values = ", ".join(f"{key} = {value}" for key, value in rounds.points[0].items())
        raise InputError(f"every trial failed. The first had {values}: {trials['error'][0]}")
    points = {BASE: None} | {name: rounds.points[k] for name, k in rounds.winners.items()}
    fresh = {"seed": rounds.seeds[FRESH], "replicates": rounds.replicates[FRESH]}
    scenarios = {}
    maps = {}
    code = {}
    world = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScenarioWarning)  # they are in the table of winners
        for name, point in points.items():
            configuration = experiment.configuration(0, point)._replace(**fresh)
            scenario = configuration.scenario(folder / INPUTS)
            world = World(scenario, like=world)
            code |= world.user_code.sources
            maps[name] = map_dataset(world)
            scenarios[name] = scenario
            scenario._file = ""
            scenario._folder = experiment.base.folder  # the copy may not last
    about = experiment.identity() | experiment.labels() | rounds.about()
    del maps[BASE]
    result = Optimisation(
        winners=rounds.winners_table(),
        scores=rounds.scores(),
        trials=trials,
        scenarios=scenarios,
        maps=maps,
        about=about,
    )
    return result, code


def _write(result: Optimisation, code: dict[str, str], folder: Path) -> None:
    from .optimisation_report import optimisation_html

    winners = {name: one for name, one in result.scenarios.items() if name != BASE}
    earlier = [SCENARIO_FILE, WINNER_FILE, *(f"{name}.csv" for name in _TABLES)]
    with staged(folder, replaces=earlier) as scratch:
        for name in _TABLES:
            if len(table := getattr(result, name)):
                write_csv(table, scratch / f"{name}.csv")
        if winners:
            write_copies(code, scratch)
            toml = scenario_toml(result.scenarios[BASE], winners)
            (scratch / SCENARIO_FILE).write_text(toml, "utf-8")
        if WINNER in winners:
            (scratch / WINNER_FILE).write_text(scenario_toml(winners[WINNER]), "utf-8")
        (scratch / REPORT_FILE).write_text(optimisation_html(result), "utf-8")
