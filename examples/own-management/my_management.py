"""An assessment and a harvest rule of your own. Try: fleetwake compare examples/own-management

Arrays are over (replicate, year, area) coming in, and over (replicate, area) going out.
"""

import numpy as np

from fleetwake.assessment import Assessment, Estimate, FisheryData
from fleetwake.policies import Advice, HarvestRule


class SurveyMean(Assessment):
    """The stock is the mean of the last few surveys, taken at face value."""

    def __init__(self, years: int = 3) -> None:
        self.years = years

    def estimate(self, data: FisheryData) -> Estimate:
        survey_t = data.observations["survey"].value[:, -self.years :]
        return Estimate(biomass_kg=1000 * survey_t.mean(axis=1))


class FollowTheSurvey(HarvestRule):
    """Last year's landings, times the last two surveys' mean over that of the three before."""

    def advise(self, estimate: Estimate, data: FisheryData) -> Advice:
        index = data.observations["survey"].value
        if index.shape[1] < 5:
            return Advice(catch_kg=np.nan)  # no advice: the last limit stands, if there is one
        trend = index[:, -2:].mean(axis=1) / index[:, -5:-2].mean(axis=1)
        return Advice(catch_kg=trend * data.landed_kg[:, -1])
