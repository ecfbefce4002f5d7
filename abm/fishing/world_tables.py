"""The part of a `World` that fishing and the agents read.

A `World` is built from the agents' own tables, so they name what they need of it here, and do not
import it.
"""

from typing import Protocol

from ...core.arrays import Floats, Ints
from ...spatial.fish.harvest import Gears
from ...spatial.fish.population import Biology
from ...spatial.sea.grid import Sea
from ..scenario import Scenario
from .market import PriceList
from .seabed import SeabedTables


class Places(Protocol):
    """The sea, its statistical areas and its ports."""

    @property
    def sea(self) -> Sea: ...

    @property
    def areas(self) -> list[str]: ...

    @property
    def area_of(self) -> Ints:
        """The area of each cell."""
        ...

    @property
    def ports(self) -> list[str]: ...

    @property
    def port_km(self) -> Floats:
        """Over (port, cell), by water."""
        ...


class WorldTables(Protocol):
    """Fixed tables that all replicates share. `World` describes each."""

    scenario: Scenario
    years: range
    biology: Biology
    gears: Gears
    sector_names: list[str]
    fleet_names: list[str]
    towing: SeabedTables | None
    discard_share: Floats
    creep: Floats
    prices: PriceList

    @property
    def geography(self) -> Places: ...

    def gears_under(self, limits_mm: Floats) -> Gears: ...

    def survival_shock(self, months_run: int) -> Floats: ...
