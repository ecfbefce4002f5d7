"""The genetic-tag sampler (Buckworth 2004), with tags taken to mix fully within each area."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..policies import TagReturns
from ..spatial.arrays import Floats, Ints, State
from ..spatial.compiled import kernel
from ..spatial.streams import address, binomial, stream_key
from .agent import FisheryAgent

if TYPE_CHECKING:
    from .model import FisheryModel

_SCREENING = stream_key("screening")


class TaggingPlan(NamedTuple):
    """One programme's settings."""

    name: str
    species: int
    released: Ints
    """Each year, by area."""
    screened_share: float


@kernel
def screen_month(
    returns: Ints,
    released: Ints,
    seen: Floats,
    now_seen: Floats,
    roots: Ints,
    keys: Ints,
    date: int,
) -> None:
    """Add the month's recaptures to `returns[replicate, area]`.

    `seen` and `now_seen` are the chance P U that a tag has been found, before and after the month.
    A tag still out is found with chance `(now_seen - seen) / (1 - seen)`, so the year's total is
    Binomial(released, P U).
    """
    for r in range(returns.shape[0]):
        for a in range(returns.shape[1]):
            if now_seen[r, a] > seen[r, a]:
                chance = (now_seen[r, a] - seen[r, a]) / (1.0 - seen[r, a])
                at = address(roots[r], _SCREENING, keys[a], date)
                returns[r, a] += binomial(at, released[a] - returns[r, a], chance)


class TagSampler(FisheryAgent):
    """Takes tissue from live fish each January, and screens the landings for them every month."""

    def __init__(self, model: "FisheryModel", plan: TaggingPlan) -> None:
        super().__init__(model)
        self.name, self.plan = plan.name, plan
        by_area = (model.roots.size, plan.released.size)
        self.returns = TagReturns(plan.released, plan.screened_share, np.zeros(by_area, np.int64))
        self._seen = np.zeros(by_area)
        self._keys = np.array([stream_key(plan.name, area) for area in model.world.chart.areas])

    @property
    def recaptured(self) -> list[int]:
        """So far this year, by area, in the replicate `model.focus`."""
        return self.returns.recaptured[self.fishery.focus].tolist()

    @property
    def harvest_rate(self) -> list[float]:
        """The estimate so far this year, by area, in the replicate `model.focus`."""
        return self.returns.harvest_rate[self.fishery.focus].tolist()

    def state(self) -> State:
        return {"recaptured": self.returns.recaptured, "seen": self._seen}

    def release_tags(self) -> None:
        """In January, start on a new batch. Earlier years' tags are not used."""
        if self.fishery.month == 1:
            self.returns.recaptured.fill(0)
            self._seen.fill(0.0)

    def screen_catch(self) -> None:
        """Look for this year's tags in this month's landings."""
        model, plan = self.fishery, self.plan
        # No more than all of the tagged fish can be caught, however many others swim in.
        harvest_rate = np.minimum(model.census.harvest_rate()[:, plan.species], 1.0)
        now_seen = plan.screened_share * harvest_rate
        screen_month(
            self.returns.recaptured,
            plan.released,
            self._seen,
            now_seen,
            model.roots,
            self._keys,
            model.date,
        )
        self._seen[:] = now_seen

    def remove(self) -> None:
        raise RuntimeError("a sampler cannot leave mid-run: the regulator's estimates depend on it")
