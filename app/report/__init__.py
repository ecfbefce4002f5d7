"""The report, and its figures as matplotlib Figures to restyle or save in any format."""

from .maps import fishery_maps, layout_map
from .page import report_html
from .series import control_figure, substock_figure, tagging_figure, time_series

__all__ = [
    "control_figure",
    "fishery_maps",
    "layout_map",
    "report_html",
    "substock_figure",
    "tagging_figure",
    "time_series",
]
