"""Checking that a `Change` can act on a NEURON range variable, and passing the new value on."""

import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from dendmem.cells.parts import capacitance_nf
from dendmem.cells.published.transcript import is_ion, text_of
from dendmem.errors import InputError
from dendmem.mechanisms import hoc
from dendmem.mechanisms.mod_flow import ModFlow
from dendmem.networks.engine.local_cell import LUMPED, kind_of

_GEOMETRY = ("diam", "L", "Ra", "nseg", "area")
_OF_THE_SOLVER = ("i_cap", "i_membrane", "i_membrane_", "vext")
_NEVER_NEGATIVE = re.compile(r"(?:[munp]?(?:S|mho|siemens))(?:/\w+)?|cm3?/s|mM|milli/liter")
_NAMED_AS_CONDUCTANCE = re.compile(r"g(?:\w*(?:bar|max)\w*|[A-Za-z]{0,3}(?:_\w+)?)")
_REVERSAL_AT_START = 1 << 5  # bits of NEURON's ion_style
_REVERSAL_AT_EACH_STEP = 1 << 6
_KIR_WITHOUT_OWN_REVERSAL = 1000.0


def check_not_geometry(name: str) -> None:
    if name in _GEOMETRY:
        raise InputError(
            "The cable is fixed once a cell is built. Run a circuit with another cell, or change its "
            'membrane, such as "cm" and "g_pas".'
        )


def is_heeded(name: str, segments: Sequence[Any]) -> bool:
    """Tell whether a variable acts in any of these segments, which all have it.

    Raises `InputError` if a new value would be lost in one, or heeded only in part.
    """
    if name in _OF_THE_SOLVER:
        raise InputError(_refusal("NEURON computes it at each step"))
    one_a_section = {segment.sec: segment for segment in segments}.values()
    heeded = [_is_heeded_in(segment, name) for segment in one_a_section]  # any one may refuse
    return any(heeded)


def check_value(name: str, value: float) -> None:
    """Refuse a value, or a factor, that such a variable cannot have."""
    if name == "cm" and value <= 0:
        raise InputError("A membrane needs a capacitance. Give a value above 0.")
    unit = hoc().units(name).replace(" ", "") if value < 0 and name != "v" else "mV"
    if _NEVER_NEGATIVE.fullmatch(unit) or (not unit and _NAMED_AS_CONDUCTANCE.fullmatch(name)):
        raise InputError(
            f"It sets a conductance, a permeability or a concentration to {value:g}. Give 0 or more."
        )


def prepare(group: Any, segment: Any, name: str) -> Callable[[], None] | None:
    """Ready a variable for changes. Returns what to call after each, if dendmem's mechanisms keep a copy."""
    if name == "erev_dm_kir" and segment.erev_dm_kir == _KIR_WITHOUT_OWN_REVERSAL:
        segment.erev_dm_kir = hoc().e_dm_kir
    return partial(_pass_on_membrane, group, segment) if name in ("cm", "g_pas") else None


def _pass_on_membrane(group: Any, segment: Any) -> None:
    """Copy a segment's capacitance and leak to the kernel and the fast mechanisms, for their steps."""
    group.note_capacitance(segment)
    capacitance = capacitance_nf(segment)
    copies = {"capacitance": capacitance, "g_stiff": capacitance / hoc().dt}
    for process in segment.point_processes():
        if kind_of(process).startswith("Dm") and kind_of(process) != LUMPED:
            for name in (name for name in copies if hasattr(process, name)):
                setattr(process, name, copies[name])
            if hasattr(process, "leak") and hasattr(segment, "pas"):
                process.leak = 0.01 * segment.g_pas * segment.area()


def _is_heeded_in(segment: Any, name: str) -> bool:
    mechanisms = [mechanism.name() for mechanism in segment]
    channels = [mechanism for mechanism in mechanisms if not is_ion(mechanism)]
    for ion in (mechanism.removesuffix("_ion") for mechanism in mechanisms if is_ion(mechanism)):
        if name in (f"i{ion}", f"di{ion}_dv_"):
            raise InputError(_refusal("The channels compute it at each step"))
        if name in (f"e{ion}", f"{ion}i", f"{ion}o"):
            users = {*channels, *(kind_of(one) for part in segment.sec for one in part.point_processes())}
            return _ion_heeds(segment, ion, name, sorted(users))
    for channel in sorted(channels, key=len, reverse=True):
        if name.endswith(f"_{channel}") and text_of(channel).text:
            return heeds(channel, name.removesuffix(f"_{channel}"))
    return True


def _ion_heeds(segment: Any, ion: str, name: str, mechanisms: Sequence[str]) -> bool:
    style = int(hoc().ion_style(f"{ion}_ion", sec=segment.sec))
    follows = bool(style & _REVERSAL_AT_EACH_STEP)
    users = [one for one in mechanisms if re.search(rf"\bUSEION\s+{ion}\b", text_of(one).code)]
    is_read = sum(heeds(user, name) for user in users) > 0
    if name == f"e{ion}":
        if follows:
            raise InputError(f"NEURON computes it from {ion}i and {ion}o at each step. Change one of those.")
        return is_read
    reads_reversal = any(_flow_of(user).reads(f"e{ion}") for user in users)
    if reads_reversal and not follows and (style & _REVERSAL_AT_START or not is_read):
        raise InputError(f"The channels read e{ion}, which would not follow it. Change e{ion}.")
    return is_read or reads_reversal


@cache
def heeds(mechanism: str, variable: str) -> bool:
    if obstacle := _flow_of(mechanism).obstacle(variable):
        raise InputError(_refusal(f"The mechanism {mechanism} {obstacle}"))
    return _flow_of(mechanism).reads(variable)


@cache
def _flow_of(mechanism: str) -> ModFlow:
    return ModFlow(text_of(mechanism))


def _refusal(reason: str) -> str:
    return f"{reason}, so a change would not take hold. Change a parameter that is read during the run."
