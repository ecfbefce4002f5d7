"""What Fleetwake's Mesa agents have in common."""

from typing import TYPE_CHECKING, cast

import mesa

if TYPE_CHECKING:
    from .model import FisheryModel


class FisheryAgent(mesa.Agent):
    """An agent that stands for itself in every replicate of its model's batch."""

    @property
    def fishery(self) -> "FisheryModel":
        """`model`, under its own type."""
        return cast("FisheryModel", self.model)
