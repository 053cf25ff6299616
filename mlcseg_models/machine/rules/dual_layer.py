"""The rule ``dual_layer``."""

from mlcseg_models.machine.rule import BuiltInRule


class DualLayer(BuiltInRule):
    """This allows more segments, so it has no constraints and needs methods of its own."""

    keyword = "dual_layer"
    help = "There are two crossed layers of leaves, and a bixel is open where both are."
