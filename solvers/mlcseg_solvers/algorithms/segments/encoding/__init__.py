"""Write "is there a plan with so many segments and so much time?" as a SAT formula.

``encoders`` chooses the formulas for a set of rules, and ``one_layer`` and ``two_directions`` write
them. Every formula has ``slots``, each of which can hold one segment, and literals for the
``leaves`` of each slot. The implications between those literals form a ``network``. ``differences``
derives the open bixels from the leaves, and ``shapes`` adds the rules on their size and shape. See
docs/segments-under-rules.md.
"""
