"""Whether a calibrated ensemble's ranges hold known values, on logbooks that the model made itself.

Each trial draws a true stock from the ranges that the calibration is given, and simulates one
logbook. A 90% range that is honest then holds the truth in 90% of the trials.
"""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ...abm import load_variants
from ...abm.records.variants import select_variant
from ...core.errors import ScenarioWarning
from ..analysis.effects import replicate_range
from ..calibration.calibrating import calibrate
from ..logbooks.simulated import logbook_table
from ..runs.csv_files import write_csv
from ..runs.runner import Runner
from .findings import Check, Curves, Finding, Request, exact

TRIALS = 40
RANGES = {
    "species.cod.unfished_biomass_t": (1500.0, 15_000.0),
    "fleets.boats.gear.cod.catch_kg_per_day": (150.0, 600.0),
}
LOGIT = {"per_km": -0.02, "habit": 1.0}
EFFECT = "the closure's effect on the catch"

_FIT_YEARS = (2001, 2008)
_CLAIMED = 0.9
_REPLICATES = 40


def fishery() -> dict[str, Any]:
    """A small fleet on a stock that it fishes down, and a closure once the logbook ends."""
    gear = {"cod": {"catch_kg_per_day": 300.0, "price_per_kg": 2.0}}
    closure = {"kind": "closure", "place": {"cols": [1, 2]}, "start": _FIT_YEARS[1] + 1}
    return {
        "start_year": _FIT_YEARS[0],
        "years": 11,
        "sea": {"rows": 4, "cols": 5, "cell_km": 20},
        "ports": {"west": {"row": 1, "col": 1}, "east": {"row": 4, "col": 5}},
        "species": {
            "cod": {"unfished_biomass_t": 5000.0, "max_age": 8, "recruitment": {"sd": 0.3}}
        },
        "fleets": {
            "boats": {
                "vessels": 20,
                "trips_per_month": 1,
                "days_per_month": 10,
                "activity": 0.5,
                "gear": gear,
                "choice": {"rule": "logit", "per_revenue": 0.0, **LOGIT},
            }
        },
        "variants": {"closed": {"policies": {"reserve": closure}}},
    }


def study(request: Request) -> dict[str, Finding]:
    """Each replicate of the request is one trial."""
    request.refuse_settings()
    trials = request.replicates or TRIALS
    request.progress_bar.stage(f"Calibrating to {trials} made-up logbooks", trials)
    rows = []
    for number in range(trials):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ScenarioWarning)  # no year is left to test on
            rows += [{"trial": number} | row for row in _trial(request, number)]
        request.progress_bar.advance(1)
    table = pd.DataFrame(rows)
    table["held"] = table["truth"].between(table["low"], table["high"])
    checks = [
        coverage_check(str(name), int(np.sum(own["held"])), trials)
        for name, own in table.groupby("quantity", sort=False)
    ]
    levels = np.linspace(0.1, 0.9, 9)
    lines = {
        str(name).rpartition(".")[2]: (np.abs(own["rank"].to_numpy() - 0.5)[:, None] <= levels / 2)
        * 1.0
        for name, own in table.groupby("quantity", sort=False)
    }
    finding = Finding(
        title="Coverage of a calibrated ensemble",
        checks=checks,
        panels=[Curves("Share that a central range claims", "Share that it held", levels, lines)],
        tables={"coverage": table},
    )
    return {"coverage": finding}


def coverage_check(name: str, held: int, trials: int) -> Check:
    """Met if `held` is in the central 95% of the counts that an honest 90% range would give."""
    fewest, most = stats.binom.interval(0.95, trials, _CLAIMED)
    measure = (
        f"the 90% range held the truth in {held} of {trials} trials, and an honest one would in "
        f"{fewest:.0f} to {most:.0f}: trials outside those"
    )
    reason = "the counts allow for binomial sampling error, so none may lie outside them"
    return exact(name, measure, held - np.clip(held, fewest, most), "within", 0.5, reason=reason)


def _trial(request: Request, number: int) -> list[dict[str, Any]]:
    rng = request.rng(number)
    truth = {key: float(np.exp(rng.uniform(*np.log(bounds)))) for key, bounds in RANGES.items()}
    real_seed, fit_seed = rng.integers(2**31, size=2).tolist()
    real = load_variants(fishery(), truth | {"seed": real_seed, "record_trips": True})
    happened = Runner(request.workers).run_variants(real)
    trips = logbook_table(happened[0])
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "logbook.csv"
        write_csv(trips.loc[trips["date"].astype(str) < str(_FIT_YEARS[1] + 1)], file)
        fit = calibrate(
            fishery(),
            logbook=file,
            parameters=RANGES,
            logit=True,
            fit_years=_FIT_YEARS,
            trials=16,
            replicates=1,
            seed=fit_seed,
            workers=request.workers,
            settings={"calibration.logit_constants": False, "replicates": _REPLICATES},
            progress=False,
        )
    forecast = Runner(request.workers).run_variants(fit.scenarios)
    truth |= {f"fleets.boats.choice.{key}": value for key, value in LOGIT.items()}
    drawn = {key: fit.ensemble[key].to_numpy() for key in truth}
    truth[EFFECT] = _effect_t(happened).item()
    drawn[EFFECT] = _effect_t(forecast)
    ranges = {name: replicate_range(draws) for name, draws in drawn.items()}
    return [
        {
            "quantity": name,
            "truth": truth[name],
            "low": ranges[name].p05,
            "high": ranges[name].p95,
            "rank": np.mean(draws < truth[name]),
        }
        for name, draws in drawn.items()
    ]


def _effect_t(runs: list[Any]) -> Any:
    """The variant's catch less the base's, by replicate."""
    base, closed = (
        select_variant(run)["catch_t"].sum(["year", "sector", "species"]) for run in runs
    )
    return (closed - base).to_numpy()
