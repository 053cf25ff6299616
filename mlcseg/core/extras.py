"""Optional dependencies."""

from importlib.util import find_spec

from mlcseg_models.core.errors import InputError


def require(package: str, extra: str, purpose: str) -> None:
    """Raise an error with the install command if an optional package is missing."""
    if find_spec(package) is None:
        raise InputError(
            f"{purpose} needs {package}, which is not installed; run pip install {package}, or "
            f"install mlcseg with the extra that includes it, mlcseg[{extra}]"
        )
