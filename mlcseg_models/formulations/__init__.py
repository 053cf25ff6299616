"""One module per Pyomo formulation; ``catalogue`` registers them.

Each has ``build``, ``read_plan``, ``write_plan`` and ``size``, as ``Formulation`` describes.
"""
