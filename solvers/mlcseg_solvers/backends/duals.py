"""Check a solver's dual values, and get them from HiGHS where they are missing or wrong."""

from mlcseg_solvers.backends.highs import solve_program
from mlcseg_solvers.engine.models.program import Program, Solution
from mlcseg_solvers.engine.run import Run, without_options


def ensure_duals(solver: str, program: Program, solution: Solution, run: Run) -> None:
    """Make sure that a solved LP has optimal dual values.

    They may come from another solve, since any optimal dual solution fits any optimal primal one.
    """
    if not solution.finished or solution.values is None:
        return
    if solution.duals is not None and program.are_optimal_duals(solution.duals, solution.values):
        return
    with without_options(run):
        solution.duals = solve_program(program, run, wants_duals=True).duals
    if solution.duals is not None:
        solution.notes += (f"the dual values are from HiGHS, since {solver} gave no valid ones",)
