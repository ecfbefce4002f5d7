"""The Mesa agent that stands for one ramp's anglers."""

import math

from ..agent import Fishery, FisheryAgent
from .effort import AnglerEffort


class Angler(FisheryAgent):
    """The anglers of one group who use one ramp, in the replicate `model.focus`.

    A `FisheryModel` makes its own, which are `model.agents_by_type[Angler]`.
    """

    def __init__(self, model: Fishery, effort: AnglerEffort, ramp: int) -> None:
        super().__init__(model)
        self._effort = effort
        self._ramp = ramp
        self.group = model.world.sector_names[effort.ramps.sector]
        self.port = model.world.geography.ports[effort.group.ports[ramp]]

    @property
    def trips_per_year(self) -> float:
        """The trips that their parties mean to make, while fishing is as good as at first."""
        return float(self._effort.outings.trips_per_year[self.fishery.focus, self._ramp])

    @trips_per_year.setter
    def trips_per_year(self, trips: float) -> None:
        if not 0 <= trips < math.inf:
            raise ValueError(f"trips_per_year cannot be {trips!r}")
        replicate = self.fishery.focus_for_change("trips_per_year")
        self._effort.outings.trips_per_year[replicate, self._ramp] = trips

    @property
    def trips(self) -> float:
        """The trips that they made in the last month run."""
        last_month = (self.fishery.clock.month_index - 1) % 12
        return float(self._effort.outings.trips[self.fishery.focus, self._ramp, last_month])

    @property
    def catch_kg(self) -> float:
        """The fish that they kept in the last month run."""
        return float(self._effort.outings.catch_kg[self.fishery.focus, self._ramp])

    def remove(self) -> None:
        """Stop fishing, in every replicate."""
        self._effort.outings.trips_per_year[:, self._ramp] = 0.0
        super().remove()
