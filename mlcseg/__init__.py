"""Multileaf-collimator leaf sequencing: split a fluence map into apertures a machine can form.

For research and teaching; this is not a medical device. The names here are the public interface.
"""

from mlcseg.core import progress as _progress
from mlcseg.core.fluence_map import FluenceMap, Geometry
from mlcseg.core.version import VERSION as _VERSION
from mlcseg.files.exporting import export
from mlcseg.files.maps import read, samples
from mlcseg.files.results import load
from mlcseg.files.saving import save
from mlcseg.instances.generating import generate
from mlcseg.instances.instance import Instance
from mlcseg.library.suites import suite, suites
from mlcseg.pictures.plotting import plot
from mlcseg.studies.running import bench, load_study
from mlcseg_models.core.errors import InputError, PlanError
from mlcseg_models.core.matrices import quantize
from mlcseg_models.core.partitions import partition_from_plan, plan_from_partition
from mlcseg_models.core.plan import Combination, Plan, Segment
from mlcseg_models.core.trajectories import Trajectories
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule import Rule
from mlcseg_models.methods.formulation import Formulation
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.delivery_time import MinDeliveryTime
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.sliding_window import SlidingWindow
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.analysis.box_graph import tongue_and_groove_graph
from mlcseg_solvers.analysis.budget_curve import budget_curve
from mlcseg_solvers.analysis.segment_curve import segment_curve
from mlcseg_solvers.analysis.tolerance_curve import min_max_sequence, tolerance_curve
from mlcseg_solvers.engine import pyomo_hook as _pyomo_hook
from mlcseg_solvers.engine.algorithm import Algorithm
from mlcseg_solvers.engine.catalogue import register
from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.listing import methods
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.result import ModelSize, Result
from mlcseg_solvers.engine.run import Run
from mlcseg_solvers.engine.solving import solve, verify

__version__ = _VERSION

__all__ = [
    "Algorithm",
    "ClosestMatrix",
    "ClosestVector",
    "Collimator",
    "Combination",
    "FluenceMap",
    "Formulation",
    "Geometry",
    "InputError",
    "Instance",
    "MinBeamOnTime",
    "MinDeliveryTime",
    "MinSegments",
    "MinTreatmentTime",
    "ModelSize",
    "Outcome",
    "PenumbraFit",
    "Plan",
    "PlanError",
    "Problem",
    "Result",
    "Rule",
    "Run",
    "Segment",
    "SlidingWindow",
    "SolverError",
    "Trajectories",
    "WithinTolerance",
    "bench",
    "budget_curve",
    "export",
    "generate",
    "load",
    "load_study",
    "methods",
    "min_max_sequence",
    "partition_from_plan",
    "plan_from_partition",
    "plot",
    "quantize",
    "read",
    "register",
    "samples",
    "save",
    "segment_curve",
    "solve",
    "suite",
    "suites",
    "tolerance_curve",
    "tongue_and_groove_graph",
    "verify",
]

_pyomo_hook.offer_to_pyomo()
_progress.show_waits()
