"""Step a model by hand, and watch and change its vessels with Mesa's own tools."""

import mesa

from fleetwake.abm import FisheryModel, Vessel
from fleetwake.app import find_case

model = FisheryModel(find_case("starter"), years=12)
boats = model.agents_by_type[Vessel]
collector = mesa.DataCollector(agenttype_reporters={Vessel: {"port": "port", "kg": "catch_kg"}})
while model.running:
    if (model.year, model.month) == (2030, 1):
        boats.select(lambda boat: boat.skill < 0.9).set("active", False)  # a buy-back
    model.step()
    collector.collect(model)
print(collector.get_agenttype_vars_dataframe(Vessel).groupby("port")["kg"].sum())
