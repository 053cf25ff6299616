"""Multileaf-collimator leaf sequencing: split a fluence map into apertures a machine can form.

For research and teaching; this is not a medical device. The names here are the public interface.
"""

from mlcseg.files.fluence_map import FluenceMap, Geometry
from mlcseg.files.maps import read, samples
from mlcseg.files.results import load
from mlcseg.files.saving import export, save
from mlcseg.instances.generating import generate
from mlcseg.instances.instance import Instance
from mlcseg.pictures.plotting import plot
from mlcseg.studies.folder import load_study
from mlcseg.studies.running import bench
from mlcseg_models.approximation import ClosestMatrix, ClosestVector, WithinTolerance
from mlcseg_models.collimator import Collimator
from mlcseg_models.errors import InputError, PlanError
from mlcseg_models.formulations.formulation import Formulation
from mlcseg_models.matrices import quantize
from mlcseg_models.partitions import partition_from_plan, plan_from_partition
from mlcseg_models.penumbra.problem import PenumbraFit
from mlcseg_models.plan import Combination, Plan, Segment
from mlcseg_models.problems import MinBeamOnTime, MinSegments, MinTreatmentTime, Problem
from mlcseg_solvers import catalogue as _catalogue
from mlcseg_solvers.algorithm import Algorithm, Outcome
from mlcseg_solvers.approximation.tools import min_max_sequence, tolerance_curve
from mlcseg_solvers.catalogue import register
from mlcseg_solvers.errors import SolverError
from mlcseg_solvers.listing import methods
from mlcseg_solvers.result import ModelSize, Result
from mlcseg_solvers.run import Run
from mlcseg_solvers.segments.trade_off import segment_curve
from mlcseg_solvers.solving import solve, verify
from mlcseg_solvers.tongue_and_groove.graph import tongue_and_groove_graph

__version__ = "0.1.0"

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
    "MinSegments",
    "MinTreatmentTime",
    "ModelSize",
    "Outcome",
    "PenumbraFit",
    "Plan",
    "PlanError",
    "Problem",
    "Result",
    "Run",
    "Segment",
    "SolverError",
    "WithinTolerance",
    "bench",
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
    "tolerance_curve",
    "tongue_and_groove_graph",
    "verify",
]

_catalogue.offer_to_pyomo()
