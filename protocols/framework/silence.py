"""Keeping claims from holding on a network that does nothing."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

from dendmem import Claim, Data

Claims = Callable[[Any, Data], list[Claim]]
RESIDUE = 1e-3  # of activity that has decayed


def unless_silent(column: str) -> Callable[[Claims], Claims]:
    """Decorate a protocol's `claims` so that none holds unless this column, in some table, shows activity.

    A statement such as "no dendrite falls" is true of a silent network too, but says nothing there.
    """

    def guard(claims: Claims) -> Claims:
        @wraps(claims)
        def guarded(self: Any, data: Data) -> list[Claim]:
            found = claims(self, data)
            if any((table[column] > RESIDUE).any() for table in data.tables.values() if column in table):
                return found
            return [replace(c, holds=False, measured=f"{c.measured}, but in silence") for c in found]

        return guarded

    return guard
