"""Optional dependencies."""

from importlib.util import find_spec

from mlcseg_models.core.errors import InputError


def require(package: str, extra: str, purpose: str) -> None:
    if find_spec(package) is None:
        raise InputError(
            f"{purpose} needs {package}; run pip install {package} (the extra mlcseg[{extra}])"
        )
