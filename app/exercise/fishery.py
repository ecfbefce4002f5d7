"""A round's fishery on `FisheryModel`: what its manager is sent, and what is really so.

It is the bundled case with the map taken away, as Fisher (2012) has it: ten cells in a row, fish
that stay put, and anglers who spread evenly over the open ones.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from ...abm import FisheryModel, Scenario, World, load_scenario
from ...abm.fishing.rounds import Fishing
from ...core.arrays import Floats
from ...spatial.fish.equilibrium import per_recruit
from ..cases import bundled_case
from ..cases.coast import coast_settings
from ..runs.runner import Runner
from .indicators import scored_shares
from .rounds import ROUNDS, Controls, Round

SAMPLED_FISH = 1000
RECENT_YEARS = 5
"""The years over which the fishing is averaged, before and after a decision."""


class Returns(NamedTuple):
    """What reaches the manager from one year."""

    controls: Controls
    ages: Floats
    fish_by_age: Floats
    """Numbers at age in a sample of the fish kept."""
    lengths_mm: Floats
    """The lower edge of each class."""
    fish_by_length: Floats
    kept_share: float
    """The share of the legal fish hooked that bag and boat limits let anglers keep."""
    kept_fish: Floats
    """The fish kept in each year, up to this one, legal or not."""
    illegal_fish: Floats
    """The undersized fish among them, in each of the recent years."""
    killed_fish: Floats
    """The fish kept, and those that died after release, in each year."""
    trips: Floats


class Truth(NamedTuple):
    """The whole stock, closed water included, once it has settled under one year's fishing."""

    fishing_rate: float
    """F per year, of the vulnerable fish that were legal under the starting rules."""
    spawning_potential: float
    """Eggs per recruit, over those of no fishing."""
    legal_fishing_rate: float
    """F per year, of the vulnerable fish that are legal now."""


def simulate_round(played: Round, controls: Controls | None, seed: int) -> tuple[Returns, Truth]:
    """The last year under the starting rules; or with `controls`, the last under those.

    A fish's lifetime is run first, so that every age in the sample has its own recruitment
    deviation. The deviations depend on the seed and the round, and not on the rules.
    """
    scenario = round_scenario(played, controls, seed)
    rules = controls or played.fish.start
    recent = _RecentYears()
    results = _runner(played).run(scenario, replicates=[played.number], each_month=recent.read)
    results = results.isel(variant=0, replicate=0)
    samples = []
    for name in ("ages", "lengths"):
        own = results.sel(programme=name).isel(year=-1, area=0)
        edges = own["bin_start"].to_numpy()
        samples += [edges[edges >= 0], own["sampled_fish"].to_numpy()[edges >= 0]]
    ages, by_age, lengths_mm, by_length = samples
    returns = Returns(
        controls=rules,
        ages=ages,
        fish_by_age=by_age,
        lengths_mm=lengths_mm,
        fish_by_length=by_length,
        kept_share=recent.kept_share,
        kept_fish=results["kept_fish"].to_numpy().ravel(),
        illegal_fish=recent.illegal_fish,
        killed_fish=results["killed_fish"].to_numpy().ravel(),
        trips=results["effort"].to_numpy().ravel(),
    )
    return returns, recent.truth(rules.min_length_mm)


def round_scenario(played: Round, controls: Controls | None = None, seed: int = 0) -> Scenario:
    """A round's scenario, which `fleetwake.app.run` runs as it would any other."""
    steady = starting_world(played)
    lifetime = int(steady.biology.species[0].classes.age_years.max())
    settings: dict[str, Any] = {"seed": seed, "years": lifetime}
    if controls is not None:
        played.check(controls)
        settings["years"] += played.fish.years
        settings |= _new_rules(controls, steady.years.start + lifetime)
    last = steady.years.start + settings["years"] - 1
    settings["monitoring"] = {
        kind: {"kind": kind, "fish_per_year": SAMPLED_FISH, "start": last}
        for kind in ("ages", "lengths")
    }
    return load_scenario(steady.scenario, settings)


@functools.lru_cache(maxsize=len(ROUNDS))
def starting_world(played: Round) -> World:
    """One year of a round's case from its steady state, with the trips that give its F."""
    own = f"species.{played.species}"
    settings = coast_settings(played.species, fish_move=False, anglers_respond=False) | {
        "years": 1,
        f"{own}.start.fishing_rate": played.starting_rate,
        f"{own}.recruitment.sd": played.recruitment_sd,
    }
    scenario = load_scenario(bundled_case(played.species), settings)
    runner = _runner(played)
    for _ in range(3):  # F is nearly in proportion to trips, so each pass gains a digit or more
        year = _RecentYears()
        runner.run(scenario, replicates=[0], each_month=year.read)
        factor = played.starting_rate / year.truth(played.fish.start.min_length_mm).fishing_rate
        trips = {ramp: factor * n for ramp, n in scenario.anglers["anglers"].trips_per_year.items()}
        scenario = load_scenario(scenario, {"anglers.anglers.trips_per_year": trips})
    return runner.world(scenario)


@functools.lru_cache(maxsize=len(ROUNDS))
def _runner(played: Round) -> Runner:
    """One for each round, so that all its runs reuse one settled stock."""
    return Runner(workers=1)


def _new_rules(controls: Controls, start: int) -> dict[str, Any]:
    bag, boat, length_mm, months, percent = controls
    new: dict[str, dict[str, Any]] = {
        "new-bag": {"kind": "bag-limit", "fish_per_angler": bag, "fish_per_boat": boat},
        "new-size": {"kind": "size-limit", "min_length_mm": length_mm},
    }
    if months:
        new["season"] = {"kind": "closure", "months": list(range(1, months + 1))}
    if percent:
        new["reserve"] = {"kind": "closure", "place": {"rows": [1, percent // 10]}}
    ended = {f"policies.{name}.end": start - 1 for name in ("bag", "size")}
    return ended | {f"policies.{name}": rule | {"start": start} for name, rule in new.items()}


class _RecentYears:
    """What really happened in the last years of a run of one replicate, read month by month."""

    def __init__(self) -> None:
        self._illegal_fish: list[float] = []
        self._taken: list[Floats] = []
        self._hooked_fish = 0.0
        self._kept_fish = 0.0

    def read(self, model: FisheryModel) -> None:
        """Add the month that the model has just run, if it is recent."""
        months_left = 12 * len(model.world.years) - model.months_run
        if months_left < 12 * RECENT_YEARS:
            self._illegal_fish.append(_undersized_kept(model.fishing))
        if months_left >= 12:
            return
        fishing = model.fishing
        self._species = model.world.biology.species[0]
        self._gears = fishing.gears
        self._taken.append(fishing.grounds.taken[0].copy())
        legal_fish = fishing.grounds.pool_fish[0, fishing.gears.legal[:, 0]].sum(axis=0)
        hooked = fishing.totals.cell_days[0, 0] * legal_fish
        self._hooked_fish += hooked.sum()
        self._kept_fish += hooked @ fishing.grounds.bagged[0, 0, 0, :, 0]

    @property
    def illegal_fish(self) -> Floats:
        """The undersized fish kept in each recent year."""
        return np.reshape(self._illegal_fish, (-1, 12)).sum(axis=1)

    @property
    def kept_share(self) -> float:
        """The share of the last year's legal fish hooked that the limits let anglers keep."""
        return float(self._kept_fish / self._hooked_fish)

    def truth(self, min_length_mm: int) -> Truth:
        """The state that the stock would settle to under the last year's fishing."""
        species = self._species
        taken = np.array(self._taken)  # over (month, pool, cell)
        pools = self._gears.pool_share
        legal = self._gears.legal[:, 0]
        # Every cell gets the same recruits and keeps them, so the stock is the mean of the cells.
        cells = [per_recruit(species, own @ pools) for own in np.moveaxis(taken, 2, 0)]

        def rate(counted: Floats) -> float:
            """F of some fish, given as their share of each (pool, class)."""
            fish = np.stack([cell.numbers @ counted.T for cell in cells], axis=2)
            killed = np.average(taken, weights=fish, axis=(1, 2))
            return float(-np.log1p(-killed).sum())

        of_legal, of_undersized = scored_shares(species, min_length_mm)
        return Truth(
            fishing_rate=rate(pools * np.where(legal[:, None], of_legal, of_undersized)),
            spawning_potential=float(np.mean([c.eggs for c in cells]) / per_recruit(species).eggs),
            legal_fishing_rate=rate(pools * legal[:, None]),
        )


def _undersized_kept(fishing: Fishing) -> float:
    """The month's number: of the undersized fish killed, `k / (k + (1 - k) d)` were kept.

    k is the share of those hooked that anglers keep, and d is the death rate after release.
    """
    gears = fishing.gears
    grounds = fishing.grounds
    undersized = ~gears.legal[:, 0]
    killed = (grounds.pool_fish[0, undersized] * grounds.taken[0, undersized]).sum(axis=1)
    kept = gears.keepable[undersized, 0]
    return float(killed @ (kept / (kept + (1 - kept) * gears.release_mortality[0, 0])))
