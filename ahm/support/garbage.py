"""Python's search for garbage, in a process that ahm has started itself."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 400_000


def collect_garbage_seldom() -> None:
    """Importing the scientific libraries makes many objects and no garbage."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
