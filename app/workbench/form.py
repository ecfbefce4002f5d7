"""What a visitor has set on the form."""

from typing import Any, NamedTuple, Self

from ...abm.scenario.root import BASE
from ..analysis.effects import LEAST_FOR_RANGE
from .cases import OpenCase
from .changes import Changes

_USUAL_REPLICATES = LEAST_FOR_RANGE


class Form(NamedTuple):
    """All that a comparison depends on, besides its case."""

    variant: str
    changes: Changes
    replicates: str
    year_is_chosen: bool = False
    """Until it is, the year follows the variant, which then runs as it was written."""

    @classmethod
    def blank(cls, case: OpenCase) -> Self:
        replicates = case.base.replicates
        count = min(replicates, _USUAL_REPLICATES) if replicates > 1 else _USUAL_REPLICATES
        return cls(BASE, Changes(case.usual_year(BASE)), str(count))

    @property
    def future(self) -> tuple[str, Changes]:
        """The part of it that the map depends on."""
        return self.variant, self.changes

    def with_changes(self, **new: Any) -> Self:
        return self._replace(changes=self.changes._replace(**new))

    def with_year(self, year: int) -> Self:
        return self.with_changes(year=year)._replace(year_is_chosen=True)

    def with_variant(self, case: OpenCase, variant: str) -> Self:
        """Start from a variant; or from the base, if an edit to the case has removed it."""
        variant = variant if variant in case.scenarios else BASE
        form = self._replace(variant=variant)
        if self.year_is_chosen and self.changes.year in case.base.simulated_years:
            return form
        return form.with_changes(year=case.usual_year(variant))._replace(year_is_chosen=False)
