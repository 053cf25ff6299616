"""The search for few segments under a collimator's rules (docs/segments-under-rules.md).

``first_plans`` starts it. The ``frontier`` holds what may still beat the best plan, and names the
next questions. ``attempts`` answer them a slice at a time, ``neighbourhoods`` ask them about a few
segments only, and ``schedule`` shares the work out. ``tuning`` has the constants.
"""
