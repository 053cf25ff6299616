"""CP-SAT, from OR-Tools. It takes only integer data, and integer variables with finite bounds.

``integer_form`` rewrites a model in those terms where that provably keeps the optimum.
"""
