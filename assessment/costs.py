"""What monitoring costs in a year. The defaults are A$, from Buckworth (2004)."""

from typing import Any, NamedTuple

AGEING_FIXED_COST, AGEING_COST_PER_FISH = 3000.0, 19.5


class TagPrices(NamedTuple):
    """Of a genetic tagging programme."""

    fixed: float = 17_000.0
    per_genetic_tag: float = 15.0
    """Taking the tissue; it is then screened too."""
    per_screened_fish: float = 0.25
    """Taking a landed fish's tissue; likewise."""
    per_screening: float = 5.0
    per_conventional_tag: float = 1.0

    def costs(self, genetic_tags: Any, conventional_tags: Any, fish: Any) -> dict[str, Any]:
        """A year's costs by item, for so many tags and so many landed fish screened."""
        return {
            "fixed": self.fixed,
            "genetic_tags": genetic_tags * (self.per_genetic_tag + self.per_screening),
            "screening": fish * (self.per_screened_fish + self.per_screening),
            "conventional_tags": conventional_tags * self.per_conventional_tag,
        }
