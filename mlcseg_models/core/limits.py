"""The stated limits on input, models and plans (docs/limits.md)."""

from mlcseg_models.core.errors import InputError

MAX_SIDE = 4096  # leaf positions fit in 16 bits
MAX_TURNED_SIDE = 1024  # under rotation or dual_layer
MAX_ENTRY = 10**9  # the sum of all entries fits in 64 bits
MIN_WEIGHT = 1e-5  # of a term of an objective; solvers ignore costs near 1e-7
MIN_RATE, MAX_RATE = 1e-6, 1e9  # a dose rate or a leaf speed
MAX_PAUSE = 1e6  # seconds
MAX_VECTOR_LENGTH = 1_000_000  # the target of a ClosestVector
MAX_QUADRATURE_NODES = 40_000_000  # at which a target function is sampled
MAX_MODEL_SIZE = 5_000_000  # variables + constraints + non-zeros; about 2 GB in Pyomo
MAX_PLAN_SIZE = 250_000_000  # segments × rows; 1 GB as arrays
MAX_LISTED_PLAN_SIZE = 25_000_000  # segments × rows; up to 2 GB as Python lists
MAX_OPENING_TABLE = 100_000_000  # rows × positions²; 800 MB of costs


def opening_table_fits(shape: tuple[int, ...]) -> bool:
    """Say whether there is room for a cost for every opening of every row."""
    return shape[0] * (shape[1] + 1) ** 2 <= MAX_OPENING_TABLE


def require_plan_fits(segments: int, rows: int, limit: int = MAX_PLAN_SIZE) -> None:
    """Refuse a plan that is too large, before it is allocated."""
    if segments * rows > limit:
        raise InputError(
            f"the plan has {segments:,} segments of {rows:,} rows, past the limit of {limit:,} "
            "segments × rows; reduce the map to fewer levels with mlcseg.quantize "
            "(--quantize --levels N) and solve that with 'sweep'"
        )
