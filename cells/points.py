"""Making a point process and setting its parameters."""

from typing import Any

from dendmem.mechanisms.loading import hoc_class


def point(mechanism: str, segment: Any, **values: float) -> Any:
    """A point process on a segment, with its parameters set."""
    process = hoc_class(mechanism)(segment)
    for name, value in values.items():
        setattr(process, name, value)
    return process
