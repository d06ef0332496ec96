"""What a vacuum bake does to a niobium cavity, and which bake to run.

The names in `__all__` are the whole public API. They load on first use, so that importing nbtorch
and calling `predict` never import torch.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from nbtorch import process as _process  # noqa: F401 (it must see every later fork)
from nbtorch.version import __version__ as __version__

if TYPE_CHECKING:
    from nbtorch.errors import CardError as CardError
    from nbtorch.errors import InputError as InputError
    from nbtorch.errors import Question as Question
    from nbtorch.errors import ValidityWarning as ValidityWarning
    from nbtorch.instrument import Instrument as Instrument
    from nbtorch.io.datasets import open_dataset as open_dataset
    from nbtorch.io.depth_profile import read_profile as read_profile
    from nbtorch.io.furnace_log import read_log as read_log
    from nbtorch.io.furnace_log import read_logs as read_logs
    from nbtorch.io.inspection import Inspection as Inspection
    from nbtorch.io.inspection import inspect_file as inspect_file
    from nbtorch.io.treatments import Treatment as Treatment
    from nbtorch.io.treatments import read_treatments as read_treatments
    from nbtorch.layout import Layout as Layout
    from nbtorch.niobium import Niobium as Niobium
    from nbtorch.options import Cavity as Cavity
    from nbtorch.options import UniformGrid as UniformGrid
    from nbtorch.parameters import Parameters as Parameters
    from nbtorch.plots.maps import plot_sweep as plot_sweep
    from nbtorch.recipe import Recipe as Recipe
    from nbtorch.report.request import Report as Report
    from nbtorch.report.request import make_report as make_report
    from nbtorch.results import History as History
    from nbtorch.results import Prediction as Prediction
    from nbtorch.results import Profiles as Profiles
    from nbtorch.results import Solution as Solution
    from nbtorch.solver import history as history
    from nbtorch.solver import profiles as profiles
    from nbtorch.solver import recipe_profiles as recipe_profiles
    from nbtorch.solver import solve as solve
    from nbtorch.solver import solve_recipe as solve_recipe
    from nbtorch.steps import Air as Air
    from nbtorch.steps import Cool as Cool
    from nbtorch.steps import Hold as Hold
    from nbtorch.steps import Log as Log
    from nbtorch.steps import MeasuredProfile as MeasuredProfile
    from nbtorch.steps import Nitrogen as Nitrogen
    from nbtorch.steps import Ramp as Ramp
    from nbtorch.steps import Remove as Remove
    from nbtorch.steps import Rinse as Rinse
    from nbtorch.studies.calibration import Fit as Fit
    from nbtorch.studies.calibration import fit as fit
    from nbtorch.studies.comparison import SideBySide as SideBySide
    from nbtorch.studies.comparison import compare as compare
    from nbtorch.studies.equivalence import Remaining as Remaining
    from nbtorch.studies.equivalence import equivalent_time as equivalent_time
    from nbtorch.studies.equivalence import finish as finish
    from nbtorch.studies.error_bars import Interval as Interval
    from nbtorch.studies.error_bars import Uncertainty as Uncertainty
    from nbtorch.studies.error_bars import uncertainty as uncertainty
    from nbtorch.studies.field_ceiling import ceiling as ceiling
    from nbtorch.studies.optimization import Optimum as Optimum
    from nbtorch.studies.optimization import optimize as optimize
    from nbtorch.studies.production import Series as Series
    from nbtorch.studies.production import Spec as Spec
    from nbtorch.studies.production import check as check
    from nbtorch.studies.sweeping import sweep as sweep
    from nbtorch.studies.whole_oven import Oven as Oven
    from nbtorch.studies.whole_oven import finish_all as finish_all
    from nbtorch.surrogate.inference import predict as predict
    from nbtorch.values.sections import Headline as Headline
    from nbtorch.values.sections import Notes as Notes
    from nbtorch.values.sections import Picture as Picture
    from nbtorch.values.sections import Table as Table

#: The public names, by the module that they are imported from.
_HOMES = {
    "errors": "CardError InputError Question ValidityWarning",
    "instrument": "Instrument",
    "io.datasets": "open_dataset",
    "io.depth_profile": "read_profile",
    "io.furnace_log": "read_log read_logs",
    "io.inspection": "Inspection inspect_file",
    "io.treatments": "Treatment read_treatments",
    "layout": "Layout",
    "niobium": "Niobium",
    "options": "Cavity UniformGrid",
    "parameters": "Parameters",
    "plots.maps": "plot_sweep",
    "recipe": "Recipe",
    "report.request": "Report make_report",
    "results": "History Prediction Profiles Solution",
    "solver": "history profiles recipe_profiles solve solve_recipe",
    "steps": "Air Cool Hold Log MeasuredProfile Nitrogen Ramp Remove Rinse",
    "studies.calibration": "Fit fit",
    "studies.comparison": "SideBySide compare",
    "studies.equivalence": "Remaining equivalent_time finish",
    "studies.error_bars": "Interval Uncertainty uncertainty",
    "studies.field_ceiling": "ceiling",
    "studies.optimization": "Optimum optimize",
    "studies.production": "Series Spec check",
    "studies.sweeping": "sweep",
    "studies.whole_oven": "Oven finish_all",
    "surrogate.inference": "predict",
    "values.sections": "Headline Notes Picture Table",
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'nbtorch' has no attribute '{name}'")
    value = getattr(import_module(f"nbtorch.{_MODULE_OF[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
