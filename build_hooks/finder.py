"""In an editable install, prefer the checkout to a folder that only bears a package's name.

Python takes such a folder for a namespace package before it asks the editable install. Release 0.1
left some in site-packages, with Numba's cache in them.
"""

import sys
from importlib.machinery import PathFinder


class CheckoutFinder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name in ("mlcseg", "mlcseg_models", "mlcseg_solvers"):
            found = PathFinder.find_spec(name)
            if found is not None and found.origin is None:
                from editables.redirector import RedirectingFinder

                return RedirectingFinder.find_spec(name)
        return None


sys.meta_path.insert(0, CheckoutFinder)
