"""A plan whose seconds depend on the order of its segments and on where its closed rows wait."""

import mlcseg

_PLAN = mlcseg.Plan([1, 3, 2], [[2, 3], [0, 1], [1, 1]], [[3, 3], [1, 2], [1, 3]])
UNSORTED_DELIVERY = mlcseg.Result(
    problem=mlcseg.MinDeliveryTime([[3, 0, 1], [0, 5, 2]], dose_rate=4, leaf_speed=2, pause=1),
    status="feasible",
    plan=_PLAN,
    objective=3.5,
    bound=0,
    solver="by hand",
)
