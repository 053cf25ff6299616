"""``mlcseg suites``."""

from mlcseg.library.suites import LISTED, listing


def suites() -> None:
    """List the bundled benchmark suites, for --suite. An open instance has no proved optimum."""
    rows = [LISTED, *listing()]
    width = max(len(row[0]) for row in rows)
    # Not print_table: importing Rich would take longer than the listing.
    for name, instances, unproved, description in rows:
        print(f"{name:<{width}}  {instances:>9}  {unproved:>4}  {description}")
