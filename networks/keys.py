"""The keys of the parts' random streams, which depend on what a part is and never on its place in a list."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from dendmem.errors import InputError
from dendmem.fingerprint import ONLY_IF_SET, fingerprint
from dendmem.networks.electrodes import Clamp, Current, Pulse
from dendmem.networks.listed import Listed
from dendmem.networks.parts import Drive, Projection, receptors_of, target_of
from dendmem.networks.population import REGIONS, is_named
from dendmem.networks.rules import AllToAll, ByDistance, Matrix
from dendmem.networks.stimuli import Periodic, SpikeTimes, Steps
from dendmem.networks.values import chosen

P = TypeVar("P", Projection, Drive)

# Such a name is the whole key, so that the papers' protocols keep their streams.
_PAPERS_DRIVE = re.compile(r"train \d+")
_FIXED_RULES = (AllToAll, ByDistance, Listed, Matrix)
_FIXED_TRAINS = (Periodic, Steps, SpikeTimes, Pulse, Current, Clamp)


class Keyed(NamedTuple, Generic[P]):
    """A part and the key of its stream. With `cells`, the key holds only for those of the part's cells."""

    key: str
    part: P
    cells: np.ndarray | None = None


def content_digest(part: Any) -> str:
    """Make a digest of a part that is the same for 40 and 40.0, and for a list and an array."""
    return fingerprint(_canonical(part))


def keyed(parts: Sequence[P], sizes: Mapping[str, int]) -> list[Keyed[P]]:
    """Pair each part with the key of its random stream, in the order in which they are built.

    A key depends on its part alone. Parts with the same key would draw the same numbers for a cell that both
    reach. If they are copies, it cannot matter which has which stream, so there a later one gets another.
    Otherwise they are refused.

    Args:
        parts: Checked projections, or checked drives.
        sizes: The number of cells of each population.
    """
    groups: dict[tuple[str, str], list[P]] = defaultdict(list)
    for part in parts:
        groups[part.to, numbered(usual_key(part), part.stream)].append(part)
    found = []
    for (to, key), group in sorted(groups.items()):
        in_order = sorted(group, key=_rank) if len(group) > 1 else group
        drawing = [part for part in in_order if _draws(part)]
        found += [Keyed(key, part) for part in in_order if not _draws(part)]
        found += (
            _apart(key, drawing, sizes[to]) if len(drawing) > 1 else [Keyed(key, part) for part in drawing]
        )
    return found


def numbered(key: str, stream: int) -> str:
    return f"{key}\n{stream}" if stream else key


def _apart(key: str, parts: Sequence[P], size: int) -> Iterator[Keyed[P]]:
    """Give each cell's copies of a part a key each. A drive is split where it overlaps another in part."""
    earlier = np.zeros(size, dtype=int)
    kinds = np.zeros(size, dtype=int)
    digests = [content_digest(_but_for_cells(part)) for part in parts]
    for part, digest in zip(parts, digests, strict=True):
        cells = np.fromiter(chosen(getattr(part, "cells", None), size), dtype=int)
        kind = digests.index(digest)
        if np.any((earlier[cells] > 0) & (kinds[cells] != kind)):
            raise InputError(_too_alike(part))
        copies = np.unique(earlier[cells]).tolist()
        for copy in copies:
            share = cells[earlier[cells] == copy] if len(copies) > 1 else None
            yield Keyed(f"{key}\ncopy {copy}" if copy else key, part, share)
        earlier[cells] += 1
        kinds[cells] = kind


def _too_alike(part: Projection | Drive) -> str:
    if isinstance(part, Projection):
        alike = f"Two projections {part.name} have the same source, receptor and target"
    elif part.name:
        alike = f"Two drives of {part.to} have the name {part.name!r}"
    else:
        alike = (
            f"Two {type(part.train).__name__} drives of {part.to} have the same train, receptor and target"
        )
    remedy = f"Give one a `name` of its own, or stream={part.stream + 1}."
    return f"{alike}, and would draw the same random numbers. {remedy}"


def _draws(part: Projection | Drive) -> bool:
    """Tell whether a part may use its random stream. A rule or a train of the user's may."""
    if isinstance(part, Drive):
        return type(part.train) not in _FIXED_TRAINS
    return type(part.rule) not in _FIXED_RULES or is_named(part.target, *REGIONS)


def _rank(part: Projection | Drive) -> str:
    """Give the sort key of parts that share a stream, as the order of sums decides their rounding.

    Saving a circuit must not change this key.
    """
    if isinstance(part, Projection) and type(part.rule) in (ByDistance, Matrix):
        return content_digest(replace(part, rule=AllToAll()))
    return content_digest(_but_for_cells(part) if _draws(part) else part)


def _but_for_cells(part: Projection | Drive) -> Projection | Drive:
    return replace(part, cells=None) if isinstance(part, Drive) else part


def usual_key(part: Projection | Drive) -> str:
    """Make the key of a part's random stream.

    Weights do not enter, so conditions that differ only in weights get the same connections and input.
    """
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
        pairs = [(field, getattr(value, field.name)) for field in dataclasses.fields(value)]
        items = [item for field, item in pairs if field.metadata != ONLY_IF_SET or item]
        return [type(value).__name__, *map(_canonical, items)]
    return value
