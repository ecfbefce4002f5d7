"""The case `closure` in Mesa's own SolaraViz, with its map.

solara run examples/mesa_app.py
"""

from typing import Any

from mesa.visualization import Slider, SolaraViz, SpaceRenderer, make_plot_component
from mesa.visualization.components import AgentPortrayalStyle, PropertyLayerStyle

from fleetwake.abm import FisheryModel, Vessel
from fleetwake.app import find_case


def draw_vessel(vessel: Vessel) -> AgentPortrayalStyle:
    return AgentPortrayalStyle(color="black" if vessel.trips else "tab:orange", size=25)


def draw_layer(layer: Any) -> PropertyLayerStyle | None:
    return PropertyLayerStyle(colormap="YlGnBu", vmin=0) if layer.name == "biomass_t" else None


# Reset makes a new model from these. Any dotted scenario key can have a slider.
fixed = {"case": str(find_case("closure")), "variant": "reserve", "uncertainty": "none"}
days = Slider("Days a month", value=16, min=2, max=28)
model = FisheryModel(**fixed, **{"fleets.longline.days_per_month": days.value})

renderer = SpaceRenderer(model, backend="matplotlib")
if hasattr(renderer, "setup_agents"):
    renderer.setup_agents(draw_vessel).setup_propertylayer(draw_layer).render()
else:  # Mesa 3.3
    renderer.render(draw_vessel, draw_layer)

page = SolaraViz(
    model,
    renderer,
    components=[make_plot_component("catch_t")],
    model_params=fixed | {"fleets.longline.days_per_month": days},
    name="Fleetwake",
)
