"""Back ends: general solvers that run any formulation."""
