"""How many threads can run at once."""

import os


def usable_cores() -> int:
    """The cores that this process may use. A cluster's job often gets few of the machine's."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
