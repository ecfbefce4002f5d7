"""Fleetwake's commands as Python functions. Each loads on first use, to keep start-up fast."""

import gc
import importlib
from typing import TYPE_CHECKING, Any

# For editors and type checkers, which take `name as name` to be public. Python uses `_MODULES`.
if TYPE_CHECKING:
    from ..abm import annual_table as annual_table
    from ..abm import draws as draws
    from ..abm import open_results as open_results
    from ..abm import select_variant as select_variant
    from .analysis.between_variants import between_variants as between_variants
    from .analysis.cell_size import cell_size_effects as cell_size_effects
    from .analysis.chokes import chokes as chokes
    from .analysis.depletion import depletion_times as depletion_times
    from .analysis.depletion import fishing_front as fishing_front
    from .analysis.depletion import serial_depletion as serial_depletion
    from .analysis.differences import differences as differences
    from .analysis.displacement import displacement as displacement
    from .analysis.displacement import displacement_maps as displacement_maps
    from .analysis.displacement import effort_by_distance as effort_by_distance
    from .analysis.drivers import drivers as drivers
    from .analysis.performance import monitoring_errors as monitoring_errors
    from .analysis.performance import performance as performance
    from .analysis.robustness import robustness as robustness
    from .assessed.drafting import draft_from_assessment as draft_from_assessment
    from .assessing.report import write_assessment as write_assessment
    from .assessing.stocks import assess_stock as assess_stock
    from .assessing.tag_costs import tag_cost as tag_cost
    from .calibration.calibrating import calibrate as calibrate
    from .calibration.result import Calibration as Calibration
    from .cases import find_case as find_case
    from .cases import list_cases as list_cases
    from .cases import new_case as new_case
    from .drafts.drafting import draft_case as draft_case
    from .exercise.summary import workshop_decisions as workshop_decisions
    from .exercise.summary import workshop_summary as workshop_summary
    from .experiments.optimisation import Optimisation as Optimisation
    from .experiments.optimising import optimise as optimise
    from .experiments.sweep_folder import Sweep as Sweep
    from .experiments.sweep_folder import open_sweep as open_sweep
    from .experiments.sweeping import sweep as sweep
    from .logbooks.gridding import grid_logbook as grid_logbook
    from .logbooks.simulated import logbook_table as logbook_table
    from .observed.analysing import analyse as analyse
    from .observed.result import LogbookAnalysis as LogbookAnalysis
    from .runs.checking import check as check
    from .runs.comparing import compare as compare
    from .runs.exports import export_maps as export_maps
    from .runs.outputs import write_report as write_report
    from .runs.outputs import write_results as write_results
    from .runs.running import run as run
    from .studies import reproduce as reproduce
    from .workbench.server import serve as serve

_MODULES = {
    "annual_table": "..abm",
    "draws": "..abm",
    "open_results": "..abm",
    "select_variant": "..abm",
    "between_variants": ".analysis.between_variants",
    "cell_size_effects": ".analysis.cell_size",
    "chokes": ".analysis.chokes",
    "depletion_times": ".analysis.depletion",
    "fishing_front": ".analysis.depletion",
    "serial_depletion": ".analysis.depletion",
    "differences": ".analysis.differences",
    "displacement": ".analysis.displacement",
    "displacement_maps": ".analysis.displacement",
    "effort_by_distance": ".analysis.displacement",
    "drivers": ".analysis.drivers",
    "monitoring_errors": ".analysis.performance",
    "performance": ".analysis.performance",
    "robustness": ".analysis.robustness",
    "draft_from_assessment": ".assessed.drafting",
    "write_assessment": ".assessing.report",
    "assess_stock": ".assessing.stocks",
    "tag_cost": ".assessing.tag_costs",
    "calibrate": ".calibration.calibrating",
    "Calibration": ".calibration.result",
    "find_case": ".cases",
    "list_cases": ".cases",
    "new_case": ".cases",
    "draft_case": ".drafts.drafting",
    "workshop_decisions": ".exercise.summary",
    "workshop_summary": ".exercise.summary",
    "Optimisation": ".experiments.optimisation",
    "optimise": ".experiments.optimising",
    "Sweep": ".experiments.sweep_folder",
    "open_sweep": ".experiments.sweep_folder",
    "sweep": ".experiments.sweeping",
    "grid_logbook": ".logbooks.gridding",
    "logbook_table": ".logbooks.simulated",
    "analyse": ".observed.analysing",
    "LogbookAnalysis": ".observed.result",
    "check": ".runs.checking",
    "compare": ".runs.comparing",
    "export_maps": ".runs.exports",
    "write_report": ".runs.outputs",
    "write_results": ".runs.outputs",
    "run": ".runs.running",
    "reproduce": ".studies",
    "serve": ".workbench.server",
}
__all__ = sorted(_MODULES)  # pyright: ignore[reportUnsupportedDunderAll]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    # Libraries make many objects as they load and next to no garbage, so collecting only slows it.
    collecting = gc.isenabled()
    gc.disable()
    try:
        return getattr(importlib.import_module(_MODULES[name], __name__), name)
    finally:
        if collecting:
            gc.enable()
