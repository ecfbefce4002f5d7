"""The places of all of a scenario's closures, and the patches into which they cut its cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.errors import located
from ...policies import Policy
from ...spatial.sea.cover import Cover, cut
from ..scenario import Scenario
from ..scenario.closures import (
    AccessAreaSettings,
    ClosureSettings,
    RotatingClosureSettings,
    SurveyClosureSettings,
    TriggeredClosureSettings,
)
from ..scenario.management import AnyPolicy
from ..scenario.places import Place, listed_places
from .geography import Geography


class ClosedPlaces:
    """Where each closure lies. A patch is the part of a cell on one side of closures' edges."""

    def __init__(self, scenario: Scenario, geography: Geography) -> None:
        self._area_km2 = geography.sea.area_km2
        self.polygons: dict[str, list[Any]] = {}
        """By policy: the polygon of each of its places, or None for a place of whole cells."""
        self.covers: dict[str, list[Cover]] = {}
        """By policy: how much of each cell each of its places covers."""
        covers = []
        policy_of_cover = []
        for name, policy in scenario.policies.items():
            for key, place in _places(policy).items():
                with located(f"policies.{name}.{key}"):
                    covers.append(geography.cover(place))
                    self.polygons.setdefault(name, []).append(geography.polygon(place))
                self.covers.setdefault(name, []).append(covers[-1])
                policy_of_cover.append(name)
        self.patches, pieces = cut(geography.sea, covers)
        self.pieces: dict[str, Flags] = {
            name: pieces[np.equal(policy_of_cover, name)] for name in self.polygons
        }
        """By policy: what it closes, over (place, the whole cells and then the patches)."""
        self._ignores_later = scenario.cut_cells_ignore_later_closures
        self._largest_parts: dict[tuple[str, ...], Floats] = {}

    def largest_part(self, policies: Mapping[str, Policy], year: int, month: int) -> Floats:
        """By cut cell: the share of its largest part, as the closures begun by a month divide it.

        The edges of later closures are left out, so that they cannot act before their time.
        """
        begun = tuple(name for name in self.pieces if policies[name].period.first <= (year, month))
        if not (begun and self._ignores_later):
            begun = tuple(self.pieces)
        if begun not in self._largest_parts:
            pieces = np.vstack([self.pieces[name] for name in begun])
            self._largest_parts[begun] = self.patches.largest_part(pieces)
        return self._largest_parts[begun]

    def shares(self, policy: str) -> Floats:
        """The share of each cell that a policy closes, over (place, cell)."""
        return self.patches.covered(self.pieces[policy])

    def all_pieces(self, policy: str) -> Flags:
        """What a policy's places close between them: the whole cells, and then the patches."""
        return np.logical_or.reduce(self.pieces[policy])

    def share_in_cut_cells(self, policy: str) -> float:
        """The share of a closure's area that lies in cells that it only partly covers."""
        km2 = (shares := self.shares(policy)) * self._area_km2
        return float(km2[shares < 1].sum() / km2.sum())


def _places(policy: AnyPolicy) -> dict[str, Place | None]:
    """The places that a policy closes, by their keys."""
    match policy:
        case RotatingClosureSettings():
            return {f"places.{number}": place for number, place in enumerate(policy.places, 1)}
        case (
            ClosureSettings()
            | TriggeredClosureSettings()
            | SurveyClosureSettings()
            | AccessAreaSettings()
        ):
            return listed_places(policy.place)
    return {}
