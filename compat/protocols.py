"""Members that the spiking protocols had when they were released."""

from functools import wraps
from typing import Any

from dendmem.cells import Calibration, Cell, PublishedCell, ReconstructedCell
from dendmem.cells.morphology import Tree
from dendmem.cells.reduction.reduction import Reduction
from dendmem.compat.attaching import added_to
from dendmem.compat.networks.wiring import RingWiring, UnstructuredWiring, WiringRule
from dendmem.errors import InputError
from dendmem.networks import SiteRule
from dendmem.protocols.framework.dendritic import DendriticProtocol
from dendmem.protocols.framework.real_cells import RealCell
from dendmem.protocols.pattern import Pattern
from dendmem.protocols.ring import Ring


def _real(protocol: DendriticProtocol) -> RealCell:
    if not isinstance(protocol.source, RealCell):
        raise InputError("The paper's cell has no tree and no calibration. Give --morphology or --model.")
    return protocol.source


@added_to(DendriticProtocol, as_property=True)
def is_real_cell(self: DendriticProtocol) -> bool:
    """Whether its cell is a morphology or a published model."""
    return isinstance(self.source, RealCell)


@added_to(DendriticProtocol, as_property=True)
def calibrated(self: DendriticProtocol) -> ReconstructedCell | PublishedCell:
    """The same as `source.calibrated`."""
    return _real(self).calibrated


@added_to(DendriticProtocol, as_property=True)
def conductances(self: DendriticProtocol) -> Calibration:
    """The same as `source.calibration`."""
    return _real(self).calibration


@added_to(DendriticProtocol, as_property=True)
def tree(self: DendriticProtocol) -> Tree:
    """The same as `source.tree`."""
    return _real(self).tree


@added_to(DendriticProtocol, as_property=True)
def reduction(self: DendriticProtocol) -> Reduction | None:
    """The same as `source.reduction`."""
    return _real(self).reduction


# A subclass may still override either released method, and is then asked in place of the present one.
_ring_rule = Ring.rule
_pattern_rule = Pattern.cell_and_rule


@added_to(Ring)
def wiring(self: Ring) -> RingWiring:
    """Its `rule()` as a wiring."""
    return RingWiring(self.cells, tuple(_ring_rule(self).weights))  # type: ignore[attr-defined]


@added_to(Ring)
@wraps(_ring_rule)
def rule(self: Any) -> SiteRule:
    return WiringRule(self.wiring()) if _overrides(self, Ring, "wiring") else _ring_rule(self)


@added_to(Pattern)
def cell_and_wiring(self: Pattern, cells: int) -> tuple[Cell, UnstructuredWiring]:
    """Its `cell_and_rule`, with the rule as a wiring."""
    cell, present = _pattern_rule(self, cells)
    return cell, UnstructuredWiring(cells, self.site_count, present.fixed_degree)  # type: ignore[attr-defined]


@added_to(Pattern)
@wraps(_pattern_rule)
def cell_and_rule(self: Any, cells: int) -> tuple[Cell, SiteRule]:
    if not _overrides(self, Pattern, "cell_and_wiring"):
        return _pattern_rule(self, cells)
    cell, theirs = self.cell_and_wiring(cells)
    return cell, WiringRule(theirs)


def _overrides(protocol: object, base: type, method: str) -> bool:
    return getattr(type(protocol), method) is not getattr(base, method)
