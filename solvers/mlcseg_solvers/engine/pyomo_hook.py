"""Offer the algorithms to Pyomo without importing it, or ``wrapt``, before the user does."""

import sys

_REGISTRATION = "mlcseg_solvers.engine.pyomo_plugin:register_algorithms"


def offer_to_pyomo() -> None:
    """Put the algorithms in Pyomo's ``SolverFactory``: now, or as soon as Pyomo is imported."""
    if "pyomo" in sys.modules:
        _register_after_import()
    elif not any(isinstance(finder, _Lookout) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Lookout())


class _Lookout:
    """Finds no module; it only notices that Pyomo is being looked for."""

    has_fired = False

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pyomo" and not self.has_fired:
            self.has_fired = True
            _register_after_import()


def _register_after_import() -> None:
    from wrapt import register_post_import_hook

    register_post_import_hook(_REGISTRATION, "pyomo.opt")
