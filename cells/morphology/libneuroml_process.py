"""The segments of a NeuroML 2 cell, as cables. `child_main.py` runs this."""

from pathlib import Path
from typing import Any

import numpy as np

# The groups that the standard names, by their Gene Ontology term and by their id.
_GROUPS = {"GO:0043025": "soma_group", "GO:0030424": "axon_group", "GO:0030425": "dendrite_group"}


def arrays(path: Path, max_points: int) -> dict[str, Any]:
    from neuroml.nml import nml

    morphology = _morphology(nml.parse(str(path), silence=True, print_warnings=False))
    segments = morphology.segments
    if 2 * len(segments) > max_points:
        raise ValueError(f"it has more than {max_points // 2:,} segments, which is the limit")
    index: dict[int, int] = {}
    for k, segment in enumerate(segments):
        if index.setdefault(segment.id, k) != k:
            raise ValueError(f"two segments have the id {segment.id}")
    for segment in segments:
        if segment.parent and segment.parent.segments not in index:
            raise ValueError(
                f"segment {segment.id} has the parent {segment.parent.segments}, which is missing"
            )
        if segment.distal is None or not (segment.parent or segment.proximal):
            raise ValueError(f"segment {segment.id} lacks an end")
    parents = [index[segment.parent.segments] if segment.parent else -1 for segment in segments]
    fractions = [float(segment.parent.fraction_along) if segment.parent else 0 for segment in segments]

    def end(k: int, fraction: float) -> np.ndarray:
        """Give the point at a fraction of a segment. One without a start begins where it is joined."""
        distal = segments[k].distal
        proximal = segments[k].proximal
        if fraction == 1:
            return _point(distal)
        start = _point(proximal) if proximal else end(parents[k], fractions[k])
        return start + fraction * (_point(distal) - start)

    parent_of = {segment.id: segment.parent.segments if segment.parent else None for segment in segments}
    groups = _groups_of_segments(morphology.segment_groups, parent_of)
    return {
        "points": [end(k, fraction) for k in range(len(segments)) for fraction in (0, 1)],
        "counts": [2] * len(segments),
        "parents": parents,
        "fractions": fractions,
        "names": [segment.name or f"segment {segment.id}" for segment in segments],
        "groups": [" ".join(groups.get(segment.id, ())) for segment in segments],
    }


def _morphology(document: Any) -> Any:
    cells = [*getattr(document, "cells", ()), *getattr(document, "cell2_ca_poolses", ())]
    held = [*getattr(document, "morphology", ()), *(cell.morphology for cell in cells)]
    found = [morphology for morphology in held if morphology and morphology.segments]
    if len(found) != 1:
        raise ValueError(f"it holds {len(found)} morphologies of NeuroML 2, and not one")
    return found[0]


def _point(point: Any) -> np.ndarray:
    return np.array([point.x, point.y, point.z, point.diameter], dtype=float)


def _groups_of_segments(groups: list[Any], parent_of: dict[int, int | None]) -> dict[int, list[str]]:
    by_id = {group.id: group for group in groups}
    members = {group.id: _members(group, parent_of) for group in groups}
    names: dict[int, list[str]] = {}
    for group in groups:
        reached = [group]
        seen = {group.id}
        for inner in reached:
            included = {include.segment_groups for include in inner.includes} & by_id.keys() - seen
            seen |= included
            reached += [by_id[name] for name in included]
            for member in members[inner.id]:
                names.setdefault(member, []).append(_GROUPS.get(group.neuro_lex_id, group.id))
    return names


def _members(group: Any, parent_of: dict[int, int | None]) -> set[int]:
    """The segments that a group names itself: one by one, as a <path>, or as a <subTree>."""
    members = {member.segments for member in group.members}
    for span in (*group.paths, *group.sub_trees):
        ends = [end.segments for end in (span.from_, span.to) if end is not None]
        if not ends or not set(ends) <= parent_of.keys():
            raise ValueError(f"the group {group.id} has a path or subtree with a missing segment")
        if len(ends) == 2:
            one, other = (_to_root(end, parent_of) for end in ends)
            joints = [segment for segment in one if segment in other][:1]
            members |= (one.keys() ^ other.keys()) | set(joints)
        elif span.to is not None:
            members |= _to_root(ends[0], parent_of).keys()
        else:
            members |= _descendants(ends[0], parent_of)
    return members


def _to_root(segment: int | None, parent_of: dict[int, int | None]) -> dict[int, None]:
    """The segment and its ancestors, in order. A loop is reported later, with the rest of the topology."""
    line: dict[int, None] = {}
    while segment is not None and segment not in line:
        line[segment] = None
        segment = parent_of[segment]
    return line


def _descendants(root: int, parent_of: dict[int, int | None]) -> set[int]:
    children: dict[int | None, list[int]] = {}
    for segment, parent in parent_of.items():
        children.setdefault(parent, []).append(segment)
    reached = [root]
    for segment in reached:
        reached += children.pop(segment, [])
    return set(reached)
