"""Small charts, as options for ECharts, which Solara's assets include."""

from typing import Any

import numpy as np
import solara

from ...core.style import COLOURS, GREY, INK
from ..exercise.assessing import RoundAssessment
from ..exercise.indicators import references

Option = dict[str, Any]

_BLUE, _VERMILION = COLOURS[:2]
_MOST_LABELS = 7
_EARLIER = "#a9a9a9"
_UNDERSIZED = {
    "decal": {"color": "#fff", "dashArrayX": [1, 0], "dashArrayY": [2, 3], "rotation": 0.8}
}


@solara.component_vue("chart.vue", vuetify=False)
def Chart(option: Option, height_px: int) -> None:
    """Unlike Solara's own, it may be removed while the library is still loading."""


def _axes(x_name: str, y_name: str, series: list[Option], x: Option, y: Option) -> Option:
    names = {"nameTextStyle": {"color": INK}, "axisLabel": {"color": GREY}}
    return {
        "animation": False,
        "grid": {"left": 8, "right": 22, "top": 34, "bottom": 26, "containLabel": True},
        "title": {"text": y_name, "textStyle": {"fontSize": 12, "fontWeight": "normal"}},
        "legend": {"right": 0, "itemWidth": 14, "itemHeight": 8, "selectedMode": False},
        "xAxis": {"name": x_name, "nameLocation": "middle", "nameGap": 26}
        | names
        | {"splitLine": {"show": False}}
        | x,
        "yAxis": names | {"splitNumber": 3} | y,
        "series": series,
    }


def _line(x: Any, y: Any, colour: str, **more: Any) -> Option:
    data = np.column_stack([x, y]).tolist()
    return {"type": "line", "data": data, "color": colour, "showSymbol": False} | more


def monthly_chart(years: list[float], values: list[float], span: range, name: str) -> Option:
    """One of a watched run's series, on an axis of all its years."""
    # Months are plotted as times, since a plain axis would write 2025 as 2,025.
    months = np.round(12 * (np.array(years) - 1970)).astype("datetime64[M]")
    ends = np.array([span.start - 1970, span.stop - 1970]).astype("datetime64[Y]")
    times, (first, last) = (one.astype("datetime64[ms]").astype(float) for one in (months, ends))
    x = {"type": "time", "min": first, "max": last, "splitNumber": 3}
    x["axisLabel"] = {"formatter": "{yyyy}", "color": GREY, "hideOverlap": True}
    line = _line(times, np.round(values, 3), _BLUE, lineStyle={"width": 1.5})
    option = _axes("", name, [line], x | {"minInterval": 365 * 864e5}, {})
    return option | {"useUTC": True, "grid": option["grid"] | {"left": 16, "bottom": 4}}


def _samples(x: Any, counts: list[Any], x_name: str) -> Option:
    looks = [("before", _EARLIER), ("after", _BLUE)] if len(counts) > 1 else [(None, _BLUE)]
    bars = [
        {"type": "bar", "name": name, "data": own.tolist(), "color": colour, "barGap": 0}
        for own, (name, colour) in zip(counts, looks, strict=True)
    ]
    labels: Option = {"data": [f"{one:g}" for one in x]}
    labels |= {"axisLabel": {"color": GREY, "interval": (len(x) - 1) // _MOST_LABELS}}
    return _axes(x_name, "Fish sampled", bars, labels, {})


def age_chart(*assessments: RoundAssessment) -> Option:
    """The sample of one assessment, or those of before and after."""
    counts = [one.returns.fish_by_age for one in assessments]
    return _samples(assessments[0].returns.ages, counts, "Age, years")


def length_chart(*assessments: RoundAssessment) -> Option:
    """The sampled lengths, over the classes that hold any fish."""
    counts = np.array([one.returns.fish_by_length for one in assessments])
    held = np.flatnonzero(counts.any(axis=0))
    shown = slice(max(held[0] - 1, 0), held[-1] + 2) if held.size else slice(None)
    edges = assessments[0].returns.lengths_mm[shown]
    option = _samples(edges, list(counts[:, shown]), "Length class from, mm")
    for bars, one in zip(option["series"], assessments, strict=True):
        lengths_mm = one.returns.lengths_mm
        ends_mm = edges + (lengths_mm[1] - lengths_mm[0])
        bars["data"] = [
            {"value": fish, "itemStyle": _UNDERSIZED} if is_undersized else fish
            for fish, is_undersized in zip(
                bars["data"], ends_mm <= one.returns.controls.min_length_mm, strict=True
            )
        ]
    option["title"]["text"] = "Fish; hatched if undersized"
    return option


def _named(
    assessments: tuple[RoundAssessment, ...],
) -> list[tuple[RoundAssessment, str | None, str]]:
    if len(assessments) == 1:
        return [(assessments[0], None, _BLUE)]
    return [(assessments[0], "before", _EARLIER), (assessments[1], "after", _BLUE)]


def catch_curve_chart(*assessments: RoundAssessment) -> Option:
    """Counts and their fit, on a log scale. An age with no fish has no dot, but is in the fit."""
    series = []
    for one, name, colour in _named(assessments):
        ages = one.returns.ages
        fish = one.returns.fish_by_age
        series.append(_line(ages[fish > 0], fish[fish > 0], colour, type="scatter", symbolSize=6))
        if one.curve:
            shown = one.curve.expected_fish >= 0.5
            series.append(_line(ages[shown], one.curve.expected_fish[shown], colour, name=name))
    x, y = {"min": 0, "minInterval": 1}, {"type": "log", "min": 1, "max": 1000}
    return _axes("Age, years", "Fish sampled, log scale", series, x, y)


def per_recruit_chart(measure: str, *assessments: RoundAssessment) -> Option:
    """`yield_kg` or `spawning_potential` against F in open water, with a dot at the estimate."""
    found = [one.curve.fishing_rate for one in assessments if one.curve]
    top = float(f"{max(3 * assessments[0].steady.natural_mortality, *found, 0) * 1.25:.2g}")
    series = []
    for one, name, colour in _named(assessments):
        curve = getattr(one.steady, measure)
        rates = np.linspace(0, min(top, one.steady.highest_rate), 50)
        series.append(_line(rates, curve(rates), colour, name=name))
        if one.curve:
            at = np.array([one.curve.fishing_rate])
            series.append(_line(at, curve(at), colour, type="scatter", symbolSize=12))
    y = {}
    y_name = "kg kept per recruit"
    if measure == "spawning_potential":
        y = {"min": 0, "max": 1, "splitNumber": 5}
        y_name = "Share of unfished eggs"
        points = references(assessments[0].steady.natural_mortality)[measure]
        marks = [
            {
                "yAxis": getattr(points, word),
                "label": {"formatter": word, "position": where, "color": colour},
                "lineStyle": {"color": colour, "type": line},
            }
            for word, where, colour, line in (
                ("target", "insideStartTop", INK, "dashed"),
                ("limit", "insideStartBottom", _VERMILION, "solid"),
            )
        ]
        series[0]["markLine"] = {"symbol": "none", "silent": True, "data": marks}
    return _axes(
        "F of legal fish in open water, per year",
        y_name,
        series,
        {"max": top, "axisLabel": {"color": GREY, "showMaxLabel": False}},
        y,
    )
