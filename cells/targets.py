"""Finding the sections and segments that a target names on a built cell."""

from typing import Any

import numpy as np

from dendmem.cells.base import BuiltCell, Site
from dendmem.cells.reduction.reduction import GROUP as REDUCED
from dendmem.errors import InputError

_GROUPS = {"basal": ("dend",), "apical": ("apic",), "dendrites": ("dend", "apic"), "axon": ("axon",)}


def segment_of(built: BuiltCell, site: Site) -> Any:
    """Give the segment at which a site is read: that of its first synapse, or else the soma's."""
    is_located = site.synapses and hasattr(site.synapses[0][0], "get_segment")
    return site.synapses[0][0].get_segment() if is_located else built.soma


def region_of(built: BuiltCell, region: str, cells: str = "Its cells") -> list[Any]:
    """List the sections of a region. `cells` begins the message if there are none."""
    if region != "axon" and hasattr(built.sections, REDUCED):
        raise InputError(
            f'{cells} have a reduced tree, in which "{region}" is no longer a place. Use "sites", '
            "or the full tree."
        )
    sections = [section for group in _GROUPS[region] for section in getattr(built.sections, group, ())]
    if not sections:
        raise InputError(f'{cells} have no sections in "{region}". Use "soma".')
    return sections


def sections_in(built: BuiltCell, target: Any) -> list[Any]:
    """List the sections of a target, or for None of the whole cell. A site stands for its section."""
    if target is None:
        return list(built.soma.sec.wholetree())
    if isinstance(target, str) and target != "sites":
        is_soma = target == "soma"
        return (
            [*dict.fromkeys([built.soma.sec, *getattr(built.sections, "soma", ())])]
            if is_soma
            else region_of(built, target)
        )
    try:
        sites = (
            built.sites if isinstance(target, str) else [built.sites[k] for k in np.ravel(target).tolist()]
        )
    except IndexError:
        raise InputError(
            f"A channel's target is {target}, but a cell has {len(built.sites)} sites."
        ) from None
    return [
        *dict.fromkeys(
            segment.sec for site in sites for segment in site.segments or [segment_of(built, site)]
        )
    ]
