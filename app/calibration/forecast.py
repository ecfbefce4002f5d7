"""A scenario's run beside its logbook, in the fitted years and the later ones that test it."""

import numpy as np
import xarray as xr

from ...abm import World
from ...abm.records.sea_map import map_dataset
from ...abm.scenario import Scenario
from ...abm.scenario.observations import CalibrationSettings
from ...core.arrays import Flags, Floats
from ...core.errors import located
from ...core.progress import Activity
from ..logbooks.gridding import by_cell, logbook_fleet
from ..logbooks.records import Records
from .fitting import by_replicate, closed_to_fleet, run_until, side_by_side
from .scores import BASELINES, OBSERVED, with_baselines, zones


def beside_logbook(
    scenario: Scenario,
    world: World,
    records: Records,
    fit: range,
    test: range,
    workers: int | None,
    progress: Activity | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Observed, modelled and baseline effort and catch, with each replicate's own.

    Args:
        scenario: the one to run.
        world: a world with its map and closures.
        records: the logbook's rows on that map.
        fit: the years that the baselines are made from.
        test: the later years, which may be none.
        workers: the most cores to use.
        progress: where to report the run.
        scheduler: a dask scheduler, whose workers are to run it.
    """
    sea = world.geography.sea
    fleet = logbook_fleet(scenario)[0]
    plan = scenario.calibration or CalibrationSettings()
    years = range(fit.start, (test or fit).stop)
    run = run_until(scenario, years[-1], workers, progress, scheduler)
    observed = by_cell(records.during(years), sea, years).sel(year=[*fit, *test])
    both = side_by_side(observed, run, fleet)
    fitted = both["year"].to_numpy() < fit.stop
    closed = np.zeros((fitted.size, sea.size))
    covered = closed[0]
    if world.closed.pieces and not fitted.all():
        # Monthly maps are large, so only a few replicates show which cells were closed.
        few = {"record_monthly_maps": True, "replicates": min(scenario.replicates, 2)}
        monthly = run_until(scenario, years[-1], workers, **few)
        shut = closed_to_fleet(monthly, fleet).sel(year=both["year"].to_numpy()).to_numpy()
        closed, covered = _newly_closed(shut, fitted)
    if plan.ring_round is not None:
        with located("calibration.ring_round"):
            covered = world.geography.cover(plan.ring_round).share
    inside, ring = zones(sea, covered, plan.ring_cells)

    days = with_baselines(both["days"], fitted, closed)
    observed_t = both["catch_t"].sel(source=OBSERVED, drop=True)
    monthly_t = observed_t[fitted].sum("year") / both["months"][fitted].sum()
    both = both.reindex(source=days["source"].to_numpy())
    is_baseline = both["source"].isin(BASELINES)
    both["catch_t"] = both["catch_t"].where(~is_baseline, both["months"] * monthly_t)
    replicates = by_replicate(observed, run, fleet)
    places = map_dataset(world).drop_dims(["substock", "region", "area"])
    maps = places.merge(both.assign(days=days))
    # The model's days are days fished, so any steaming has been taken off the logbook's effort.
    unit = records.effort_unit.removesuffix(" at sea")
    return maps.assign_attrs(effort_unit=unit, effort_per_day=records.effort_per_day).assign(
        period=("year", np.where(fitted, "fit", "test")),
        inside=("cell", inside),
        ring=("cell", ring),
        newly_closed=(("year", "cell"), closed),
        replicate_days=(("replicate", "year", "cell"), replicates.days),
        replicate_catch_t=(("replicate", "year"), replicates.catch_t.sum(axis=2)),
    )


def _newly_closed(shut: Floats, fitted: Flags) -> tuple[Floats, Floats]:
    """The share of each cell that the test years close, beyond the fitted years' closures.

    `shut` is over (replicate, year, month, cell). Returns the share's mean over (year, cell), and
    its greatest value in any month, by cell.
    """
    now = shut.mean(axis=(0, 2), dtype=float)
    before = now[fitted].mean(axis=0)
    closed = np.zeros(now.shape)
    closed[~fitted] = np.maximum(now[~fitted] - before, 0) / np.maximum(1 - before, 1e-9)
    closed[closed < 1e-6] = 0.0
    return closed, np.where(closed.any(axis=0), shut[:, ~fitted].max(axis=(0, 1, 2)), 0.0)
