"""All individual vessels of a batch, stepped together."""

import numpy as np

from ...spatial.arrays import Ints, State
from ..fishing import Fishers, Fishing
from . import learning, trips
from .choice import Harbour, choose_grounds
from .tables import BOAT, Beliefs, Register


class Vessels(Fishers):
    """`boats[replicate, vessel]` and their beliefs. `Vessel` agents are windows on these."""

    def __init__(self, register: Register, roots: Ints) -> None:
        self.waters, self.roots = register.waters, roots
        self.boats = np.zeros((roots.size, register.boats.size), dtype=BOAT)
        self.boats[:] = register.boats
        self.beliefs = Beliefs.blank(self.boats, self.waters)
        self.trips_per_month = int(self.waters.habits["trips"].max(initial=1))
        species = self.waters.hearsay.shape[1]
        self._claimed = np.zeros((self.waters.area.size, species))
        self._order = np.zeros(register.boats.size, dtype=np.int64)
        self._rate = np.zeros(species)

    def state(self) -> State:
        columns = {name: self.boats[name] for name in BOAT.names or ()}
        beliefs = {f"beliefs.{name}": array for name, array in self.beliefs._asdict().items()}
        return columns | beliefs

    def start_month(self, fishing: Fishing) -> None:
        tables = (self.boats, self.beliefs, self.waters)
        trips.open_month(self.boats, self.waters, fishing.month)
        learning.learn_first_grounds(
            *tables, fishing.gears, fishing.grounds, self.roots, self._rate
        )
        learning.recall_season(*tables, fishing.month)

    def plan(self, fishing: Fishing) -> None:
        rules, when = fishing.rules, (fishing.date, fishing.turn, fishing.turns)
        harbour = Harbour(rules.closed, rules.used_up, self._claimed, self._order, self._rate)
        choose_grounds(
            self.boats, self.beliefs, self.waters, fishing.gears, harbour, self.roots, *when
        )
        trips.cast_off(self.boats, self.waters, fishing.gears, fishing.grounds, self.roots, *when)

    def land(self, fishing: Fishing) -> None:
        when = (fishing.month, fishing.turn, fishing.turns)
        trips.land_trips(self.boats, self.beliefs, self.waters, fishing.grounds, *when)

    def end_month(self, fishing: Fishing) -> None:
        """Talk, forget a little, and settle accounts."""
        learning.talk(self.boats, self.beliefs, self.waters, self.roots, fishing.date)
        learning.fade(self.boats, self.beliefs, self.waters)
        trips.settle_accounts(self.boats, fishing.logbook.profit)
