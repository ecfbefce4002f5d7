"""Maps of a scenario and of its results."""

import io
import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter
from PIL import Image, WebPImagePlugin

from ...core.style import colour, lettered, shortened, styled
from ..analysis import measures as m
from .basemap import PER_AREA, Basemap
from .words import span

_WEBP = WebPImagePlugin.WebPImageFile.format  # with it imported, Pillow loads no other plug-in
_MOST_FRAMES = 60
_FRAME_DOTS_PER_INCH = 150
_YEARS_AVERAGED = 5
_SHARE = "share of unfished"


class MappedVariable(NamedTuple):
    """A map panel: values over (year, cell), with their colours."""

    title: str
    unit: str
    values: xr.DataArray
    colours: str
    skewed: bool = False

    def colouring(self, *shown: xr.DataArray) -> dict[str, Any]:
        top = max(float(values.max()) for values in shown or (self.values.fillna(0),)) or 1.0
        return {
            "cmap": self.colours,
            "norm": PowerNorm(0.5, 0, top) if self.skewed else Normalize(0, top),
        }


@styled
def layout_map(places: xr.Dataset) -> Figure:
    """Two maps of a scenario: its statistical areas and closures, and each substock's nursery.

    Args:
        places: one variant's results, from `select_variant`.
    """
    base = Basemap(places)
    figure, axes = base.panels(2, key_inches=1.05)
    nursery = places["nursery"].to_numpy()
    # Small nurseries are painted last, so that a wide one does not hide them.
    on_top = np.argmax(nursery / nursery.sum(axis=1, keepdims=True), axis=0)
    groups = {
        "Areas" + (" and closures (outlined)" if places.sizes["closure"] else ""): (
            "area",
            np.argmax(places["area_of_cell"].values[:, None] == places["area"].values, axis=1),
        ),
        "Nurseries": ("substock", np.where(nursery.any(axis=0), on_top, -1)),
    }
    for k, (ax, (title, (dimension, index))) in enumerate(zip(axes, groups.items(), strict=True)):
        labels = m.names(places, dimension)
        shades = [colour(j) + "99" for j in range(len(labels))]
        palette = ListedColormap(["#d9e5ee", *shades])
        base.draw(ax, index, closures=k == 0, cmap=palette, vmin=-1.5, vmax=len(labels) - 0.5)
        ax.set_title(lettered(k, title))
        patches = [Patch(color=shade, linewidth=0) for shade in shades]
        ax.legend(
            patches,
            [shortened(name, 12) for name in labels],
            loc="upper left",
            bbox_to_anchor=(1, 1),
            handlelength=1,
        )
    return figure


@styled
def fishery_maps(results: xr.Dataset) -> Figure:
    """Effort early and late in the simulated years, and where each species is at the end.

    Args:
        results: from `run` or `compare`. The first variant is drawn.
    """
    run = m.variant(results)
    base = Basemap(run)
    years = m.simulated(run)["year"]
    block = max(min(_YEARS_AVERAGED, years.size // 2), 1)
    early = years[:block]
    late = years[-block:]
    wanted: list[tuple[str, str, xr.DataArray, dict[str, Any]]] = []
    for layer in _effort_layers(run):
        periods = [early, late] if years.size > 1 else [late]
        means = [layer.values.sel(year=period).mean("year") for period in periods]
        for period, mean in zip(periods, means, strict=True):
            wanted.append(
                (f"{layer.title}, {span(period)}", layer.unit, mean, layer.colouring(*means))
            )
    for layer in _biomass_layers(run):
        first, last = layer.values[0], layer.values[-1]
        left = m.ratio(last, first.where(first > 1e-6 * first.max()))
        wanted.append((f"{layer.title}, {int(years[-1])}", layer.unit, last, layer.colouring(last)))
        wanted.append(
            (
                f"{layer.title} left, {int(years[-1])}",
                _SHARE,
                left,
                {"cmap": "viridis", "norm": Normalize(0, 1)},
            )
        )
    figure, axes = base.panels(len(wanted))
    for k, (ax, (title, unit, values, colouring)) in enumerate(zip(axes, wanted, strict=True)):
        image = base.draw(ax, values, **colouring)
        if unit == _SHARE:
            beyond = "max" if (values > 1.005).any() else "neither"
            base.colour_bar(ax, image, unit, format=PercentFormatter(1.0), extend=beyond)
        else:
            base.colour_bar(ax, image, unit)
        ax.set_title(lettered(k, title))
    return figure


@styled
def animation_frames(results: xr.Dataset) -> dict[int, bytes]:
    """A WebP image of effort and biomass for each year; for a long run, for evenly spaced years."""
    run = m.variant(results)
    base = Basemap(run)
    layers = _effort_layers(run)[:1] + _biomass_layers(run)
    figure, axes = base.panels(len(layers))
    figure.set_dpi(_FRAME_DOTS_PER_INCH)
    images = []
    titles = []
    for ax, layer in zip(axes, layers, strict=True):
        images.append(base.draw(ax, layer.values[0], **layer.colouring()))
        base.colour_bar(ax, images[-1], layer.unit)
        titles.append(ax.set_title(" "))
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    # Only each map's inside and title are drawn again, which is far quicker than the whole figure.
    background = canvas.copy_from_bbox(figure.bbox)
    frames = {}
    count = run.sizes["year"]
    for index in range(count - 1, -1, -math.ceil(count / _MOST_FRAMES))[::-1]:
        year = int(run["year"][index])
        canvas.restore_region(background)
        for ax, image, title, layer in zip(axes, images, titles, layers, strict=True):
            values = layer.values.to_numpy()[index]
            image.set_data(base.raster(values))
            title.set_text(
                f"{shortened(layer.title, 36)}, {year}"
                + (" (not simulated)" if np.isnan(values).all() else "")
            )
            overlays = sorted(
                [*ax.images, *ax.collections, *ax.texts], key=lambda artist: artist.zorder
            )
            for artist in (ax.patch, *overlays, *ax.spines.values(), title):
                ax.draw_artist(artist)
        frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        buffer = io.BytesIO()
        frame.save(buffer, _WEBP, quality=85, method=1)
        frames[year] = buffer.getvalue()
    return frames


def _per_area(run: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    return 1000 * values / run["cell_area_km2"]


def _effort_layers(run: xr.Dataset) -> list[MappedVariable]:
    kinds = (
        ("Fleet effort", "days", m.FLEETS, "YlOrRd"),
        ("Anglers' effort", "trips", ("anglers",), "RdPu"),
    )
    return [
        MappedVariable(
            title=title,
            unit=f"{unit} a year per {PER_AREA}",
            values=_per_area(run, m.of_kind(m.replicate_mean(run["effort_map"]), *kind)).where(
                run["simulated"]
            ),
            colours=colours,
            skewed=True,
        )
        for title, unit, kind, colours in kinds
        if m.has(run, *kind)
    ]


def _biomass_layers(run: xr.Dataset) -> list[MappedVariable]:
    several = run.sizes["species"] > 1
    mean_t = m.replicate_mean(run["vulnerable_map_t"])
    return [
        MappedVariable(
            title=f"Vulnerable {shortened(species, 16)}" if several else "Vulnerable biomass",
            unit=f"t per {PER_AREA}",
            values=(values := _per_area(run, mean_t.sel(species=species))),
            colours="YlGnBu",
            skewed=bool(values.max() > 5 * values.mean()),
        )
        for species in m.names(run, "species")
    ]
