"""Choosing a small tree for a calibrated cell, on which it behaves as on its full one."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

from dendmem.cells import PublishedCell, ReconstructedCell
from dendmem.cells.real_sites import positions_of
from dendmem.cells.reduction.reduction import LONGEST_MS, Reduction, reduce
from dendmem.errors import InputError
from dendmem.fingerprint import fingerprint
from dendmem.networks.engine import parallel
from dendmem.networks.reduction.comparison import (
    F_I_CURVE,
    LEVELS,
    MAX_BAP_ERROR,
    MAX_ERROR,
    Comparison,
    failures,
)
from dendmem.networks.reduction.matching import matched

C = TypeVar("C", ReconstructedCell, PublishedCell)


class Size(NamedTuple):
    """The size of a reduced tree.

    `coarseness` is a factor on the longest piece of cable, and `active` is the number of further nodes kept
    for dendritic channels.
    """

    coarseness: float
    active: int = 0


# Each kind is tried in turn.
PASSIVE_SIZES = (Size(1), Size(0.4), Size(0.1))
# A model tries these first, which are fitted on the Allen Scnn1a cell. A passive tree has too little margin.
COARSE_SIZES = (Size(2), Size(1.5), Size(1.2))
# The first three are fitted on the cells of Hay et al. 2011 and Mainen and Sejnowski 1996.
ACTIVE_SIZES = (Size(2, 5), Size(2, 10), Size(2, 20), Size(1, 30), Size(1, 50), Size(1, 80))
MATCHED_SIZES = ACTIVE_SIZES[:2]  # whose channels are fitted, if only their rates are off
REDUCED_FROM_SEGMENTS = 200
MOST_KEPT = 0.6  # of a model's segments, if a reduced tree is to be worth searching on


def reduced(cell: C) -> C:
    """Put a cell on a small tree that keeps its soma, its axon and its sites. All ranks must call it.

    Args:
        cell: What `calibrated_cell` or `calibrated_model` returned.

    Returns:
        The reduced cell. Its `reduction.errors` compare it with the full one; if they would be too large,
        that is an `InputError`.

    >>> fast = reduced(calibrated_model("synthetic"))  # doctest: +SKIP
    """
    if not isinstance(cell, ReconstructedCell | PublishedCell) or cell.calibration is None:
        raise InputError("Only a calibrated tree or model can be reduced. The paper's cell has `lumped()`.")
    if isinstance(cell, PublishedCell) and cell.model.links:
        raise InputError(
            f"{cell.model.name} has POINTERs or connections to itself, which a reduced tree would lose. "
            "Use --dendrites sections."
        )
    full: C = replace(cell, reduction=None)
    comparison = Comparison(full)
    for size in _sizes_to_try(full):
        plain = reduction_of(full, size)
        reduction = comparison.with_all_errors(plain)
        are_only_rates_off = set() < failures(reduction) <= {F_I_CURVE, LEVELS}
        if are_only_rates_off and size in MATCHED_SIZES and plain.channels:
            fitted = matched(plain, comparison.misses, fingerprint([full, size])[:16])
            reduction = comparison.with_all_errors(fitted)
        if not failures(reduction):
            return replace(full, reduction=reduction)
    raise InputError(
        f"{cell.tree.name} cannot be reduced faithfully: {reduction.summary()} The limits are "
        f"{MAX_ERROR:.0%}, and {MAX_BAP_ERROR:.0%} for the bAP. Use --dendrites sections."
    )


def for_searching(cell: PublishedCell) -> PublishedCell:
    """Put a large cell on a reduced tree for a search, or return it unchanged if none will do.

    The tree must have the cell's impedances and, if the cell has sites, fire as it does.
    """
    if cell.model.segments < REDUCED_FROM_SEGMENTS or cell.model.links:
        return cell
    comparison = Comparison(cell) if cell.usual_sites else None
    for size in ACTIVE_SIZES:
        reduction = reduction_of(cell, size)
        if reduction.segments > MOST_KEPT * cell.model.segments:
            break
        if comparison:
            reduction = comparison.with_firing_errors(reduction)
        if not failures(reduction):
            return replace(cell, reduction=reduction)
    return cell


def _sizes_to_try(cell: ReconstructedCell | PublishedCell) -> tuple[Size, ...]:
    return (
        PASSIVE_SIZES if isinstance(cell, ReconstructedCell) else COARSE_SIZES + PASSIVE_SIZES + ACTIVE_SIZES
    )


def reduction_of(cell: ReconstructedCell | PublishedCell, size: Size = PASSIVE_SIZES[0]) -> Reduction:
    """Reduce a cell's tree from its impedances alone.

    All ranks use the first rank's result, as processors may round differently.
    """
    longest_ms = size.coarseness * LONGEST_MS
    found = cell.calibration
    anatomy = cell.anatomy
    places = []
    for site in found.sites if found else ():
        assert found is not None
        positions = positions_of(found, site, len(anatomy.segments(site.branch)))
        places.append((anatomy.dendrites[site.branch], positions))
    plans = cell.model.sections if isinstance(cell, PublishedCell) else cell.membrane.plans(cell.tree)
    defaults = cell.model.defaults if isinstance(cell, PublishedCell) else {}
    reduction = reduce(plans, anatomy.nodes, anatomy.soma, places, defaults, longest_ms, size.active)
    return parallel.gather(reduction)[0]
