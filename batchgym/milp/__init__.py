"""The only code that runs a MILP solver: back ends, limits, trustworthy bounds, curves and export."""

from batchgym.core.errors import OutOfTimeError
from batchgym.milp.backends import BACKENDS, DEFAULT_BACKEND, add_variable, new_model, solver_versions, tune
from batchgym.milp.curves import CurveTerms, Side
from batchgym.milp.deadline import building_within, require_time, while_in_time
from batchgym.milp.export import write_model
from batchgym.milp.formulation import MAX_VARIABLES, Formulation, require_size
from batchgym.milp.solving import Outcome, is_on, optimize, value

__all__ = [
    "BACKENDS",
    "DEFAULT_BACKEND",
    "MAX_VARIABLES",
    "CurveTerms",
    "Formulation",
    "OutOfTimeError",
    "Outcome",
    "Side",
    "add_variable",
    "building_within",
    "is_on",
    "new_model",
    "optimize",
    "require_size",
    "require_time",
    "solver_versions",
    "tune",
    "value",
    "while_in_time",
    "write_model",
]
