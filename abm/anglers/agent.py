"""The Mesa agent that stands for one ramp's anglers."""

import math

from ...core.arrays import Floats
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
        return self._shown("trips_per_year", self._effort.outings.trips_per_year)

    @trips_per_year.setter
    def trips_per_year(self, trips: float) -> None:
        if not 0 <= trips < math.inf:
            raise ValueError(f"trips_per_year cannot be {trips!r}")
        replicates = self.fishery.replicates_to_change("trips_per_year")
        self._effort.outings.trips_per_year[replicates, self._ramp] = trips

    @property
    def trips(self) -> float:
        """The trips that they made in the last month run."""
        last_month = (self.fishery.clock.month_index - 1) % 12
        return self._shown("trips", self._effort.outings.trips[:, :, last_month])

    @property
    def catch_kg(self) -> float:
        """The fish that they kept in the last month run."""
        return self._shown("catch_kg", self._effort.outings.catch_kg)

    def remove(self) -> None:
        """Stop fishing, in every replicate."""
        self._effort.outings.trips_per_year[:, self._ramp] = 0.0
        super().remove()

    def _shown(self, attribute: str, by_ramp: Floats) -> float:
        return self.fishery.value_in_focus(attribute, by_ramp[:, self._ramp])
