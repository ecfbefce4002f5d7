"""All that a regulator knows: logbooks and samplers' returns. The fish themselves are not here."""

from dataclasses import dataclass, field

from ..assessment import tag_harvest_rate
from ..spatial.arrays import Flags, Floats, Ints


@dataclass
class TagReturns:
    """One tagging programme's counts so far this year."""

    released: Ints
    """By area."""
    screened_share: float
    recaptured: Ints
    """Over (replicate, area)."""

    @property
    def harvest_rate(self) -> Floats:
        """The estimate over (replicate, area)."""
        return tag_harvest_rate(self.recaptured, self.released, self.screened_share)


@dataclass
class Reports:
    """Reported totals, so far this calendar year unless stated. Replicate is the first axis."""

    landed_kg: Floats
    """Over (replicate, sector, species, area)."""
    dead_discards_kg: Floats
    days: Floats
    """Over (replicate, sector, area): boat-days, or anglers' trips."""
    last_year_days: Floats
    last_month_days: Floats
    """Over (replicate, sector, cell)."""
    last_month_catch_kg: Floats
    """Over (replicate, sector, species, cell), kept or not."""
    vessel_landed_kg: Floats
    """Over (replicate, vessel, species, area)."""
    vessel_dead_discards_kg: Floats
    vessel_active: Flags
    """Over (replicate, vessel)."""
    tags: dict[str, TagReturns] = field(default_factory=dict)
    year: int = 0
    month: int = 1
