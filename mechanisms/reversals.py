"""Reversal potentials both as globals and for each instance. NMODL allows a name to be only one."""

from functools import partial
from typing import Any

from dendmem.mechanisms.handlers import FIRST, InitialisationHandler

FOLLOWS_GLOBAL_MV = 1000.0  # as in dm_kir.mod

_handlers: list[InitialisationHandler] = []


def offer_both_kinds(h: Any) -> None:
    """Add `segment.dm_kir.e`, and the globals `e_DmAMPA` and `e_DmNMDA`, which act at initialisation."""
    from neuron import nrn

    nrn.Mechanism.e = property(partial(_kir_reversal, h), _set_kir_reversal)
    applied = dict.fromkeys(("AMPA", "NMDA"), 0.0)
    for kind in applied:
        h(f"e_Dm{kind} = 0")
    _handlers.append(InitialisationHandler(h, FIRST, partial(_follow_globals, h, applied)))


def _follow_globals(h: Any, applied: dict[str, float]) -> None:
    for kind, before in applied.items():
        applied[kind] = getattr(h, f"e_Dm{kind}")
        if before or applied[kind]:
            for receptor in (*h.List(f"Dm{kind}"), *h.List(f"DmFast{kind}")):
                if receptor.has_loc() and receptor.e in (0, before):
                    receptor.e = applied[kind]


def _kir_reversal(h: Any, mechanism: Any) -> float:
    reversal_mv = _only_kir(mechanism).erev
    return float(reversal_mv if reversal_mv < FOLLOWS_GLOBAL_MV else h.e_dm_kir)


def _set_kir_reversal(mechanism: Any, reversal_mv: float) -> None:
    _only_kir(mechanism).erev = reversal_mv


def _only_kir(mechanism: Any) -> Any:
    if mechanism.name() != "dm_kir":
        raise AttributeError(f"{mechanism.name()} has no e")
    return mechanism
