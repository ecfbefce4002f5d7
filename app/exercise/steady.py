"""What a recruit amounts to at each fishing rate, under given rules, in the steady state."""

import numpy as np
from scipy.interpolate import CubicSpline

from ...abm import World
from ...core.arrays import Floats
from ...spatial.fish.equilibrium import per_recruit
from .indicators import scored_shares
from .rounds import Controls

_HIGHEST_RATE = 16.0  # times M, where the whole sea is open
_NODES = 14


class SteadyState:
    """Curves against F in open water: per year, of fish that are legal and fully vulnerable.

    They use what a manager is taken to know: the life history, the gear, the rules, compliance,
    death after release, and the share of legal fish that anglers keep. An undersized fish dies
    with chance `c d + 1 - c` when hooked, and a legal one with `kept + (1 - kept) d` (Fisher 2012).
    Values between the rates that are worked out come from cubic splines.
    """

    def __init__(self, world: World, controls: Controls, kept_share: float) -> None:
        species = world.biology.species[0]
        classes = species.classes
        gear = world.scenario.anglers["anglers"].gear[species.name]
        self.natural_mortality = float(classes.natural_mortality_per_year[0])
        self.closed_share = controls.closed_area_percent / 100
        self.highest_rate = _HIGHEST_RATE * self.natural_mortality / (1 - self.closed_share)
        dies = gear.release_mortality
        self.compliance = gear.compliance
        # Rows are legal and undersized fish.
        small = classes.share_below(controls.min_length_mm)
        in_reach = species.vulnerability * np.array([1 - small, small])
        scored = in_reach * scored_shares(species, controls.min_length_mm)
        kept = np.array([kept_share, 1 - self.compliance])
        lethal = kept + (1 - kept) * dies
        season = (np.arange(12) >= controls.closed_months) / (12 - controls.closed_months)
        age_of = np.unique(classes.age_years, return_inverse=True)[1]

        rates = self.highest_rate * np.linspace(1e-4, 1, _NODES) ** 2
        unfished = per_recruit(species)
        sheltered = self.closed_share * unfished.numbers @ scored.sum(axis=0)
        by_age = []
        eggs = []
        yield_kg = []
        stock_rates = []
        for rate in rates:
            killed = -np.expm1(-rate * np.outer(season, lethal / lethal[0]))
            cycle = per_recruit(species, killed @ in_reach)
            landed = (cycle.numbers * ((killed * kept / lethal) @ in_reach)).sum(axis=0)
            by_age.append(np.bincount(age_of, landed) / landed.sum())
            eggs.append(cycle.eggs)
            yield_kg.append(landed @ classes.weight_kg)
            exposed = (1 - self.closed_share) * cycle.numbers @ scored.T
            dying = (killed * exposed).sum(axis=1) / (exposed.sum(axis=1) + sheltered)
            stock_rates.append(-np.log1p(-dying).sum())
        self._by_age = CubicSpline(rates, np.log(np.maximum(by_age, 1e-300)))
        self._eggs = CubicSpline(rates, np.log(np.array(eggs) / unfished.eggs))
        self._yield_kg = CubicSpline(rates, np.log(yield_kg / rates))
        self._stock_rate = CubicSpline(rates, np.log(stock_rates / rates))

    def log_share_by_age(self, rate: float) -> Floats:
        """The log of each age's share of the fish sampled."""
        return self._by_age(rate)

    def stock_rate(self, rate: Floats) -> Floats:
        """F per year of the fish that were legal at the start, those in closed water included."""
        return rate * np.exp(self._stock_rate(rate))

    def spawning_potential(self, rate: Floats) -> Floats:
        """The whole stock's eggs per recruit, over those with no fishing."""
        return self.closed_share + (1 - self.closed_share) * np.exp(self._eggs(rate))

    def yield_kg(self, rate: Floats) -> Floats:
        """The weight kept for each recruit to the whole stock."""
        return (1 - self.closed_share) * rate * np.exp(self._yield_kg(rate))
