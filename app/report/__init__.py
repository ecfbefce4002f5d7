"""The report, and its figures as matplotlib Figures to restyle or save in any format."""

from ...core.style import png
from .answer_figure import answer_figure
from .closure_figures import difference_map, displacement_figure
from .depletion import depletion_figure
from .driver_findings import drivers_figure
from .management import control_figure, monitoring_figure
from .maps import fishery_maps, layout_map
from .page import report_html
from .paired_figures import difference_series, robustness_figure, winners_figure
from .series import substock_figure, time_series

__all__ = [
    "answer_figure",
    "control_figure",
    "depletion_figure",
    "difference_map",
    "difference_series",
    "displacement_figure",
    "drivers_figure",
    "fishery_maps",
    "layout_map",
    "monitoring_figure",
    "png",
    "report_html",
    "robustness_figure",
    "substock_figure",
    "time_series",
    "winners_figure",
]
