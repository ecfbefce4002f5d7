"""How large a run a visitor may start."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...abm.build.footprint import footprint
from ...abm.scenario import Scenario
from ...abm.scenario.closures import AccessAreaSettings, AnyClosure
from ...abm.scenario.fishers import VesselFleet
from ...core.errors import InputError

MOST_UPLOAD_BYTES = 8_000_000
MOST_UNPACKED_BYTES = 40_000_000
MOST_VARIANTS = 30
MOST_UPLOADS_KEPT_EACH = 5
MOST_UPLOADS_KEPT = 30
MOST_SHAPES = 50
"""In one closure."""
MOST_DRAWN_CORNERS = 200
MOST_CORNERS = 50_000
"""Of an uploaded closure, on the map."""

_MOST = {
    "cells": 10_000,
    "vessels": 2_000,
    "years": 200,
    "replicates": 200,
    "MB of memory": 1_000,
    "replicate-years": 10_000,
    "replicate-years under [uncertainty]": 2_500,  # each draw is built and run on its own
}


@dataclass(frozen=True)
class Limits:
    """Sizes are checked before anything is built. Time and memory are watched as it runs."""

    scale: float = 1.0
    """A factor on every limit."""

    def __post_init__(self) -> None:
        if not 0 < self.scale < math.inf:
            raise InputError(f"{self.scale} is out of range. It must be above 0.", "scale_limits")

    @property
    def seconds(self) -> float:
        """The time allowed for one comparison."""
        return 600 * max(self.scale, 1)

    @property
    def process_bytes(self) -> float:
        """The memory allowed to the process that runs it, libraries and coastline included."""
        return 3e9 * max(self.scale, 1)

    def check(self, scenarios: Sequence[Scenario], replicates: int = 1) -> None:
        """Refuse scenarios that are too large to run side by side, with so many replicates."""
        policies = [one for scenario in scenarios for one in scenario.policies.values()]
        closes = any(isinstance(one, AnyClosure | AccessAreaSettings) for one in policies)
        monthly = {"record_monthly_maps": True} if closes else {}  # as `compare` may set it
        memory_bytes = 0.0
        for scenario in scenarios:
            fleets = [one for one in scenario.fleets.values() if isinstance(one, VesselFleet)]
            years = len(scenario.all_years)
            if scenario.sea.split_cells > 1:
                raise InputError("must be 1 here, as places are drawn by cell.", "sea.split_cells")
            self._hold("cells", math.prod(scenario.sea.shape))
            self._hold("vessels", sum(fleet.licences for fleet in fleets))
            self._hold("years", years)
            self._hold("replicates", replicates)
            self._hold("replicate-years", replicates * years)
            if scenario.uncertain_keys:
                self._hold("replicate-years under [uncertainty]", replicates * years)
            size = footprint(scenario.model_copy(update=monthly))
            memory_bytes += size.shared + size.running + replicates * size.kept
        self._hold("MB of memory", memory_bytes / 1e6)

    def _hold(self, what: str, amount: float) -> None:
        if amount > (most := _MOST[what] * self.scale):
            raise InputError(
                f"This run needs {amount:,.0f} {what}, and the workbench allows {most:,.0f}. Use "
                "fewer replicates or a smaller scenario, run it on the command line, or start the "
                "workbench with --scale-limits."
            )
