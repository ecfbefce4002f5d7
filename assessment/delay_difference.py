"""The delay-difference model's parameters, and how they follow from a life history."""

from typing import NamedTuple

import numpy as np

from ..spatial.errors import InputError
from ..spatial.fish.equilibrium import per_recruit
from ..spatial.fish.species import Species


class DelayDifference(NamedTuple):
    """Vulnerable fish grow as `w' = alpha + rho w` and survive a year with chance `survival`."""

    alpha_kg: float
    rho: float
    recruit_kg: float
    """The weight at which fish join; only weight above it spawns."""
    survival: float
    compensation: float
    """Beverton and Holt's K."""
    recruit_age: int
    """Years from spawning to joining."""

    @property
    def unfished_weight_kg(self) -> float:
        """Of the mean fish: `(z alpha + wn (1 - z)) / (1 - rho z)`."""
        z = self.survival
        return (z * self.alpha_kg + self.recruit_kg * (1 - z)) / (1 - self.rho * z)

    def checked(self) -> "DelayDifference":
        """Itself, if it has an unfished state with spawners in it."""
        if self.rho * self.survival >= 1 or self.unfished_weight_kg <= self.recruit_kg:
            raise InputError(
                f"with growth w' = {self.alpha_kg:.3g} + {self.rho:.3g} w and survival "
                f"{self.survival:.3g}, recruits of {self.recruit_kg:.3g} kg give no steady stock "
                "of spawners. Set alpha_kg, rho and recruit_kg."
            )
        return self


def from_life_history(species: Species) -> DelayDifference:
    """Parameters for a species in annual ages, after Buckworth (2004).

    Growth is the Ford-Walford line through the weights at all ages. Fish join at the first age that
    is half as vulnerable as any, with the weight of the age before. Survival is the mean of those
    ages', and compensation that of the substocks, by their shares.
    """
    classes = species.classes
    ages, age_of = np.unique(classes.age_years, return_inverse=True)
    if ages.size < 3 or not np.allclose(np.diff(ages), 1):
        raise InputError(f"needs three or more annual ages, which {species.name} does not have.")
    fish = per_recruit(species).numbers[0] if classes.size > ages.size else np.ones(ages.size)
    weight_kg, vulnerability, mortality = (
        np.bincount(age_of, fish * trait) / np.bincount(age_of, fish)
        for trait in (classes.weight_kg, species.vulnerability, classes.natural_mortality_per_year)
    )
    rho, alpha_kg = np.polyfit(weight_kg[:-1], weight_kg[1:], 1)
    first = int(np.argmax(vulnerability >= 0.5 * vulnerability.max()))
    return DelayDifference(
        float(alpha_kg),
        float(rho),
        float(weight_kg[max(first - 1, 0)]),
        float(np.exp(-mortality[first:].mean())),
        sum(substock.share * substock.compensation for substock in species.substocks),
        max(round(float(ages[first])), 1),
    )
