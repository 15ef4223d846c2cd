"""Checking that circuits can go on from some states, and matching their drives with those of the history."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from dendmem.errors import InputError
from dendmem.networks.channels import Channel
from dendmem.networks.circuit import Circuit, Part, layout_of, title_of
from dendmem.networks.electrodes import Clamp, Electrode
from dendmem.networks.interventions import Change, Silence
from dendmem.networks.keys import content_digest
from dendmem.networks.parts import Drive, receptors_of, target_of
from dendmem.networks.saving import without_functions
from dendmem.networks.solver import Solver
from dendmem.networks.state import KnownDrive, State
from dendmem.networks.stimuli import SpikeTimes, Steps
from dendmem.progress import note
from dendmem.result import Result, load

CLOSED = 1e-6  # of one spike's activation; a drive with less may be left out
_ORDER = "order of projections that differ only in their matrices"
_ONE_CLOCK = "the clock runs on from there"


class Digests:
    """Digests of circuits' parts. Branches of one circuit share parts, and each is digested once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, str]] = {}

    def of_fixed_parts(self, circuit: Circuit, step: int, dt: float) -> dict[str, str]:
        """Give the title of each part that a run which goes on from a step must have too, by its digest."""
        earlier = [change for change in circuit.all(Change) if round(np.min(change.at_ms) / dt) < step]
        parts: list[Part] = [*circuit.populations.values(), *circuit.all(Channel), *earlier]
        titles = {self._of(circuit, part): title_of(part) for part in parts}
        projections = [projection for _, projection in layout_of(circuit).keyed_projections]
        digests = [self._of(circuit, projection) for projection in projections]
        for k, projection in enumerate(projections):
            titles[f"{digests[k]} {digests[:k].count(digests[k])}"] = title_of(projection)
        return titles | {content_digest(digests): _ORDER}

    def _of(self, circuit: Circuit, part: Any) -> str:
        if id(part) not in self._known:
            self._known[id(part)] = part, content_digest(without_functions(circuit, part))
        return self._known[id(part)][1]


def named_drives(circuit: Circuit, start: State | None) -> dict[str, KnownDrive]:
    """Describe each keyed drive, by the name of its state.

    A drive takes over the receptors of one in the history if that was the same; or else if that is gone, and
    differed only in its `stream` or, with a `name`, in its train.
    """
    drives = [_known(key, drive) for key, drive in layout_of(circuit).keyed_drives]
    left = dict(start.drives) if start else {}
    names: dict[int, str] = {}
    for fields in (("synapses", "spikes"), ("synapses",)):
        for k in (k for k in range(len(drives)) if k not in names):
            alike = (
                name
                for name, old in left.items()
                if all(getattr(old, one) == getattr(drives[k], one) for one in fields)
            )
            if (name := next(alike, None)) is not None:
                names[k] = name
                del left[name]
    for k in (k for k in range(len(drives)) if k not in names):
        numbered = (f"drive {drives[k].synapses[:12]} {number}" for number in count())
        names[k] = next(name for name in numbered if name not in left and name not in names.values())
    return {names[k]: drive for k, drive in enumerate(drives)}


def _known(key: str, drive: Drive) -> KnownDrive:
    is_named = not drive.name.startswith("train ") or key.startswith(drive.name)
    synapses = [receptors_of(drive), target_of(drive), drive.cells, drive.shared, drive.plasticity]
    return KnownDrive(
        title=title_of(drive if is_named else replace(drive, name="")),
        synapses=content_digest([drive.to, key.partition("\n")[0], *synapses]),
        spikes=content_digest([key, drive.train]),
        is_endless=_stop_ms(drive.train) == np.inf,
    )


def _stop_ms(train: Any) -> float:
    """Give the time from which a train has no further spike or level; NaN for a train of the user's."""
    if isinstance(train, Clamp) and len(train.at_ms) == 1:
        return np.inf
    if len(getattr(train, "at_ms", ())):
        return float(train.at_ms[-1])
    if isinstance(train, Steps):
        return len(train.rates_hz) * train.dwell_ms
    if isinstance(train, SpikeTimes):
        return float(np.max(np.hstack([0, *train.times])))
    return float(np.max(getattr(train, "stop_ms", np.nan)))


def states_of(start: Any, circuits: int) -> list[State]:
    """Find the state from which each circuit goes on. `start` is one for all, or a list with one for each."""
    if isinstance(start, Iterable) and not isinstance(start, str):
        states = [_state_of(one) for one in start]
    else:
        states = [_state_of(start)] * circuits
    if len(states) != circuits:
        raise InputError(
            f"`start` has {len(states)} runs for {circuits} circuits. Give one, or one for each."
        )
    if len({(state.step, state.dt) for state in states}) > 1:
        raise InputError(
            "The runs in `start` differ in their ends or time steps. Continue each in its own call."
        )
    return states


def _state_of(start: Any) -> State:
    if isinstance(start, str | os.PathLike):
        start = load(start)
    if isinstance(start, Result):
        state = State.from_file(start.states["state"]) if "state" in start.states else None
    else:
        state = getattr(start, "state", start)
    if state is None:
        raise InputError("The run in `start` has no state. Run it with keep_state=True.")
    if not isinstance(state, State):
        raise InputError(f"`start` is {start!r}. Give a recording, or the folder of a saved one.")
    return state


def check_settings(circuits: Sequence[Circuit], states: Sequence[State], solver: Solver) -> None:
    """Refuse another time step, seed or trial than a state's."""
    other_spikes = "For other spikes from the same state, give its drives another `stream`."
    for circuit, state in zip(circuits, states, strict=True):
        if (solver.dt, solver.seed) != (state.dt, state.seed):
            raise InputError(
                f"The run in `start` had dt={state.dt:g} and seed={state.seed}. Give the Solver those too."
                + f" {other_spikes}" * (solver.dt == state.dt)
            )
        for name in ("trial", "wiring_seed"):
            if getattr(circuit, name) != getattr(state, name):
                raise InputError(
                    f"The run in `start` had {name}={getattr(state, name)}, and this one has "
                    f"{getattr(circuit, name)}. Give it the same. {other_spikes}"
                )


def check_fit(circuits: Sequence[Circuit], states: Sequence[State]) -> None:
    """Refuse a circuit that differs from its state's in more than drives, later changes and records."""
    digests = Digests()
    notes: list[str] = []
    for circuit, state in zip(circuits, states, strict=True):
        _check_parts(digests.of_fixed_parts(circuit, state.step, state.dt), state)
        drives = named_drives(circuit, state)
        for name in (name for name in state.drives if name not in drives):
            old = state.drives[name]
            if _is_open(state, name):
                raise InputError(
                    f"The circuit lacks the {old.title} as the run in `start` had it, and its receptors are "
                    "still open. Keep it, with its receptors, weights and cells. To strengthen or end it, "
                    f"give it a `name`, and scale that with a Change at {state.time_ms:g} ms."
                )
            if old.is_endless:
                notes.append(
                    f"The {old.title} of the run in `start` is left out, so it ends at {state.time_ms:g} ms."
                )
        _check_onsets(circuit, drives, state)
    for message in dict.fromkeys(notes):
        note(message)


def _check_parts(parts: dict[str, str], state: State) -> None:
    new = [title for digest, title in parts.items() if digest not in state.parts and title != _ORDER]
    lost = [title for digest, title in state.parts.items() if digest not in parts]
    if not new and not lost:
        return
    if new and new[0] not in lost:
        reason = f"The run in `start` had no such {new[0]}."
    elif new or lost[0] == _ORDER:
        reason = f"The {[*new, *lost][0]} has other values than in the run in `start`."
    else:
        reason = f"The circuit lacks the {lost[0]} of the run in `start`."
    raise InputError(
        f"{reason} Give the circuit the same populations, channels and projections, and the same changes "
        f"before {state.time_ms:g} ms; {_ONE_CLOCK}. A later Change can alter a conductance."
    )


def _check_onsets(circuit: Circuit, drives: dict[str, KnownDrive], state: State) -> None:
    """Refuse a new part that begins in the past, as its times were probably counted from the wrong 0."""
    onsets_ms: list[tuple[str, float]] = []
    for (name, known), (_, drive) in zip(drives.items(), layout_of(circuit).keyed_drives, strict=True):
        old = state.drives.get(name)
        is_steady = known.is_endless and (old is not None or drive.train.onset_ms == 0)
        is_reseeded = (
            old is not None
            and not isinstance(drive.train, Electrode)
            and _stop_ms(drive.train) > state.time_ms
        )
        if not (
            is_steady
            or is_reseeded
            or (old and old.spikes == known.spikes)
            or np.isnan(_stop_ms(drive.train))
        ):
            onsets_ms.append((known.title, drive.train.onset_ms))
    new_silences = [one for one in circuit.all(Silence) if content_digest(one) not in state.silences]
    onsets_ms += [(title_of(silence), float(np.min(silence.start_ms))) for silence in new_silences]
    for title, onset_ms in onsets_ms:
        if round(onset_ms / state.dt) < state.step:
            raise InputError(
                f"The {title} is new and begins at {onset_ms:g} ms, but the run in `start` ended at "
                f"{state.time_ms:g} ms, and {_ONE_CLOCK}. Give it times from then on."
            )


def _is_open(state: State, drive: str) -> bool:
    """Tell whether a drive's receptors may still conduct. Of a point process, that cannot be told."""
    entries = [entry for name, entry in state.entries.items() if name.startswith(f"{drive}/")]
    activations = [entry[name] for entry in entries for name in ("falling", "opening") if name in entry]
    return any("values" in entry for entry in entries) or any(np.any(one > CLOSED) for one in activations)
