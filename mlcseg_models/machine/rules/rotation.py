"""The rule ``rotation``."""

from mlcseg_models.machine.rule import BuiltInRule


class Rotation(BuiltInRule):
    """This allows more segments, so it has no constraints and needs methods of its own."""

    keyword = "rotation"
    help = "The collimator can turn by 90°, so that its leaves move along the columns instead."
