"""State "is there a plan of so many segments and so much time?" as a formula for the SAT solver.

``encoders`` says which formulas suit which rules; ``one_layer`` and ``two_directions`` write them.
Each has ``slots`` for segments, and ``leaves`` in every slot, whose inequalities form a
``network``. ``differences`` turns leaves into open bixels, whose ``shapes`` further rules bind.
See docs/segments-under-rules.md.
"""
