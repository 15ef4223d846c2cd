"""The keys of the parts' random streams, which depend on what a part is and never on its place in a list."""

import dataclasses
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from dendmem.fingerprint import fingerprint
from dendmem.networks.parts import Drive, Projection, receptors_of, target_of

P = TypeVar("P", Projection, Drive)

_PAPERS_DRIVE = re.compile(
    r"train \d+"
)  # such a name is the whole key, so the papers' protocols keep their streams


def content_digest(part: Any) -> str:
    """A digest that is the same for 40 and 40.0, and for a list and an array."""
    return fingerprint(_canonical(part))


def in_key_order(parts: Sequence[P]) -> list[tuple[str, P]]:
    """Each part with its key, sorted by that. Parts that would share a key are numbered by their content."""
    bases = [_key(part) for part in parts]
    shared = {
        base
        for base, count in Counter(zip(bases, (part.to for part in parts), strict=True)).items()
        if count > 1
    }
    ties = [
        content_digest(part) if (base, part.to) in shared else ""
        for base, part in zip(bases, parts, strict=True)
    ]
    seen: Counter[tuple[str, str]] = Counter()
    keyed = []
    for k in sorted(range(len(parts)), key=lambda k: (parts[k].to, bases[k], ties[k])):
        earlier = seen[parts[k].to, bases[k]]
        seen[parts[k].to, bases[k]] += 1
        keyed.append((f"{bases[k]}\n{earlier}" if earlier else bases[k], parts[k]))
    return keyed


def _key(part: Projection | Drive) -> str:
    """Weights do not enter, so conditions that differ only in those get the same connections and input."""
    where = [[receptor.name for receptor, _ in receptors_of(part)], target_of(part)]
    if isinstance(part, Projection):
        return f"projection {part.name} {content_digest([part.source, *where])}"
    if _PAPERS_DRIVE.fullmatch(part.name):
        return part.name
    return f"drive named {part.name}" if part.name else f"drive {content_digest([part.train, *where])}"


def _canonical(value: Any) -> Any:
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, tuple | list | range | np.ndarray):
        if (isinstance(value, np.ndarray) and value.ndim == 1) or all(
            isinstance(item, Real) for item in value
        ):
            return np.asarray(value, dtype=float)
        return [_canonical(item) for item in value]
    if isinstance(value, Mapping):
        return sorted((repr(key), content_digest(item)) for key, item in value.items())
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return [type(value).__name__, *(_canonical(getattr(value, field.name)) for field in fields)]
    return value
