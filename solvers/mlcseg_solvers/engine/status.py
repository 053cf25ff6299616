"""Say in a sentence what a status proves, and what it does not."""

from typing import Literal

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

_OF_A_PLAN: dict[Status, str] = {
    "optimal": "it is proved that no plan has a smaller objective.",
    "feasible": "the plan is valid, but not proved optimal. No plan is better than the bound.",
    "infeasible": "it is proved that no plan exists.",
    "unknown": "no plan was found, but one may exist.",
}
_OF_A_RELAXATION: dict[Status, str] = {
    "optimal": "only the model's LP relaxation is solved, which gives no plan.",
    "unknown": "the model's LP relaxation was not solved.",
}
_OF_AN_EDIT: dict[Status, str] = {
    "optimal": "it is proved that the edited model has no better solution.",
    "feasible": "the solution is not proved optimal for the edited model.",
    "infeasible": "it is proved that the edited model has no solution.",
    "unknown": "no solution of the edited model was found, but one may exist.",
}


def meaning_of(status: Status, is_relaxed: bool, is_edited: bool) -> str:
    table = (_OF_AN_EDIT if is_edited else _OF_A_PLAN) | (_OF_A_RELAXATION if is_relaxed else {})
    return f"{status.capitalize()}: {table[status]}"
