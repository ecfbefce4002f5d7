"""What samplers find on the wharf: the month's landings by class, and those screened for tags."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.compiled import kernel
from ...spatial.fish.harvest import LANDED_KG, Gears, Grounds
from .world_tables import WorldTables


class Screen(NamedTuple):
    """The screening of one species' landings for tags, where it differs by port."""

    species: int
    share_by_port: Floats
    share: Floats
    """The share of this round's landings that is screened, over (replicate, sector, cell)."""
    screened_kg: Floats
    """This month's screened landings, over (replicate, cell)."""


@kernel
def add_screened(screen: Screen, grounds: Grounds) -> None:
    """Add a round's screened landings, and clear its shares for the next round."""
    s = screen.species
    for r in range(screen.share.shape[0]):
        for g in range(screen.share.shape[1]):
            for cell, share in enumerate(screen.share[r, g]):
                if grounds.effort[r, g, cell] > 0.0:
                    landed_kg = grounds.catch[r, g, s, cell, LANDED_KG]
                    screen.screened_kg[r, cell] += share * landed_kg
                screen.share[r, g, cell] = 0.0


@kernel
def _count_fish(
    numbers: Floats,
    landed_kg: Floats,
    keepable: Floats,
    legal: Floats,
    bagged: Floats,
    weight_kg: Floats,
    first_row: Ints,
    area: Ints,
    out: Floats,
) -> None:
    """Split each sector's landings from a cell between classes, by the fish that it keeps of each.

    Those are in proportion to `(keepable - (1 - bagged) legal) N`. A bag limit thins the legal
    fish, and not those that are kept against a size limit.
    """
    for r in range(landed_kg.shape[0]):
        for g in range(landed_kg.shape[1]):
            for s in range(landed_kg.shape[2]):
                rows = range(first_row[s], first_row[s + 1])
                for cell, a in enumerate(area):
                    if landed_kg[r, g, s, cell] > 0.0:
                        over_bag = 1.0 - bagged[r, g, s, cell, 0]
                        reach_kg = 0.0
                        for row in rows:
                            kept = keepable[g, row] - over_bag * legal[g, row]
                            reach_kg += kept * numbers[r, row, cell] * weight_kg[row]
                        share = landed_kg[r, g, s, cell] / reach_kg if reach_kg > 0.0 else 0.0
                        for row in rows:
                            kept = keepable[g, row] - over_bag * legal[g, row]
                            out[r, a, row] += share * kept * numbers[r, row, cell]


class Landings:
    """Details of the landings. They cost time, so each is worked out only if a sampler asks."""

    def __init__(self, world: WorldTables, replicates: int) -> None:
        self._world = world
        self.counts_fish = False
        """A sampler that needs `fish` sets this."""
        self.fish = np.zeros((replicates, len(world.geography.areas), world.biology.rows))
        """The numbers landed this month, over (replicate, area, row)."""
        self.screens: list[Screen] = []

    def screen(self, species: int, share_by_port: Floats) -> Screen:
        """From now on, keep account of the landings that these shares would screen."""
        replicates = len(self.fish)
        cells = self._world.geography.sea.size
        screen = Screen(
            species=species,
            share_by_port=share_by_port,
            share=np.zeros((replicates, len(self._world.sector_names), cells)),
            screened_kg=np.zeros((replicates, cells)),
        )
        self.screens.append(screen)
        return screen

    def start_month(self) -> None:
        if self.counts_fish:
            self.fish.fill(0.0)
        for screen in self.screens:
            screen.screened_kg.fill(0.0)

    def count_fish(
        self, numbers: Floats, gears: Gears, grounds: Grounds, cell_landed_kg: Floats
    ) -> None:
        """Fill `fish`, given the stock as it was before the month's catch was taken from it."""
        if not self.counts_fish:
            return
        biology = self._world.biology
        thinned = gears.legal
        if not self._world.scenario.samples_follow_bag_limits:
            thinned = np.zeros_like(thinned)
        _count_fish(
            numbers,
            cell_landed_kg,
            gears.keepable.T @ gears.pool_share,
            thinned.T.astype(float) @ gears.pool_share,
            grounds.bagged,
            biology.life.weight_kg,
            biology.species_first_row,
            self._world.geography.area_of,
            self.fish,
        )
