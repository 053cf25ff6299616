"""``mlcseg suites``."""

from mlcseg.library.suites import LISTED, listing


def suites() -> None:
    """List the bundled suites of benchmark instances, which --suite takes.

    Example:
        mlcseg suites

    The column "open" counts the instances whose optimum is not known.
    """
    rows = [LISTED, *listing()]
    width = max(len(row[0]) for row in rows)
    # Not print_table: importing Rich would take longer than the listing.
    for name, instances, unproved, description in rows:
        print(f"{name:<{width}}  {instances:>9}  {unproved:>4}  {description}")
