"""Collimator rules, problems, plans, the verifier and the Pyomo formulations.

Nothing here calls a solver or reads a file. Programs import the public names from ``mlcseg``.
"""

from mlcseg_models import formulations
from mlcseg_models.methods import catalogue
from mlcseg_models.problems import names, problem

names.let_files_name_them()
catalogue.formulations.add_built_in(formulations.DECLARED, formulations.PREFERENCE)
problem.model_functions.update(model=catalogue.model_of, read_plan=catalogue.plan_in)
