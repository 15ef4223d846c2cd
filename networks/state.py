"""The state in which a run ended, as plain data: its file, and the check that a circuit can go on from it."""

import io
import json
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dendmem.errors import InputError
from dendmem.lazy import h5py
from dendmem.networks.circuit import Circuit, Part, layout_of, title_of
from dendmem.networks.interventions import Change
from dendmem.networks.keys import content_digest
from dendmem.networks.parts import Drive, receptors_of, target_of
from dendmem.networks.saving import without_functions
from dendmem.networks.solver import Solver
from dendmem.result import Result, load

FORMAT_VERSION = 1
CLOSED = 1e-6  # of one spike's activation; a drive with less may be left out
_ORDER = "order of projections that differ only in their matrices"
_ABOUT = (
    "step",
    "dt",
    "trial",
    "seed",
    "wiring_seed",
    "parts",
    "drives",
    "in_arrays",
    "unlumped",
    "mechanisms",
)

Entry = dict[str, np.ndarray]  # sorted "ids", and a value of each variable for each


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """All that had changed in a circuit when its run ended. It is the same on any number of ranks.

    Args:
        step: The number of time steps since 0 ms.
        dt: The time step, in ms.
        trial: The circuit's trial.
        seed: The seed of the run.
        wiring_seed: The circuit's.
        parts: The title of each population, projection and earlier change, by its digest.
        drives: The title of each drive, by the name of its entries.
        in_arrays: The populations that were solved in arrays.
        unlumped: Those whose lumped dendrites were built as sections.
        mechanisms: A digest of the variables of each mechanism in the cells.
        entries: The values, by the name of what they are of.
    """

    step: int
    dt: float
    trial: int
    seed: int
    wiring_seed: int | None
    parts: dict[str, str]
    drives: dict[str, str]
    in_arrays: list[str]
    unlumped: list[str]
    mechanisms: dict[str, str]
    entries: dict[str, Entry]

    @property
    def time_ms(self) -> float:
        """The time at which the run ended, in ms."""
        return round(self.step * self.dt, 9)

    def __repr__(self) -> str:
        return f"<State at {self.time_ms:g} ms>"

    def as_file(self) -> bytes:
        """Give the content of state.h5."""
        content = io.BytesIO()
        with h5py.File(content, "w") as file:
            file.attrs["format_version"] = FORMAT_VERSION
            file["about"] = json.dumps(
                {name: getattr(self, name) for name in _ABOUT} | {"names": [*self.entries]}
            )
            for k, entry in enumerate(self.entries.values()):
                for variable, values in entry.items():
                    file.create_dataset(
                        f"entries/{k}/{variable}", data=values, compression="gzip", shuffle=True
                    )
        return content.getvalue()

    @classmethod
    def from_file(cls, content: bytes) -> Self:
        try:
            with h5py.File(io.BytesIO(content)) as file:
                if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                    raise InputError(f"The saved state has format {version}. Upgrade dendmem to continue it.")
                about = json.loads(file["about"][()])
                entries = {
                    name: {variable: values[()] for variable, values in file[f"entries/{k}"].items()}
                    for k, name in enumerate(about["names"])
                }
            return cls(**{name: about[name] for name in _ABOUT}, entries=entries)
        except InputError:
            raise
        except (OSError, KeyError, ValueError) as error:
            raise InputError(
                f"The saved state is damaged ({error!r}). Restore it, or run it again."
            ) from None


class Digests:
    """Digests of circuits' parts. Branches of one circuit share parts, and each is digested once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, str]] = {}

    def of_fixed_parts(self, circuit: Circuit, step: int, dt: float) -> dict[str, str]:
        """Give the title of each part that a run which goes on from a step must have too, by its digest."""
        layout = layout_of(circuit)
        earlier = [change for change in circuit.all(Change) if round(np.min(change.at_ms) / dt) < step]
        parts: list[Part] = [*circuit.populations.values(), *earlier]
        titles = {self._of(circuit, part): title_of(part) for part in parts}
        digests = [self._of(circuit, projection) for _, projection in layout.keyed_projections]
        for k, (_, projection) in enumerate(layout.keyed_projections):
            titles[f"{digests[k]} {digests[:k].count(digests[k])}"] = title_of(projection)
        return titles | {content_digest(digests): _ORDER}

    def _of(self, circuit: Circuit, part: Any) -> str:
        if id(part) not in self._known:
            self._known[id(part)] = part, content_digest(without_functions(circuit, part))
        return self._known[id(part)][1]


def drive_names(circuit: Circuit) -> list[str]:
    """Name the state of each keyed drive. With a `name`, one keeps its state under another train."""
    keyed = layout_of(circuit).keyed_drives
    digests = [content_digest([key, drive.to, *_synapses_of(drive)]) for key, drive in keyed]
    counts = Counter(digests)
    names: list[str] = []
    seen: Counter[str] = Counter()
    for digest, (_, drive) in zip(digests, keyed, strict=True):
        distinct = digest if counts[digest] == 1 else content_digest([digest, drive.train])
        names.append(f"{drive.to}/drive {distinct[:16]} {seen[distinct]}")
        seen[distinct] += 1
    return names


def _synapses_of(drive: Drive) -> list[Any]:
    receptors = [receptor for receptor, _ in receptors_of(drive)]
    return [receptors, target_of(drive), drive.cells, drive.shared, drive.plasticity]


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
        raise InputError(
            f"`start` is a {type(start).__name__}. Give a recording, or the folder of a saved one."
        )
    return state


def check_settings(circuits: Sequence[Circuit], states: Sequence[State], solver: Solver) -> None:
    """Refuse another time step, seed or trial than a state's."""
    for circuit, state in zip(circuits, states, strict=True):
        settings = {
            "dt": solver.dt,
            "seed": solver.seed,
            "trial": circuit.trial,
            "wiring_seed": circuit.wiring_seed,
        }
        for name, value in settings.items():
            if value != getattr(state, name):
                raise InputError(
                    f"The run in `start` had {name}={getattr(state, name)}, and this one has {value}. "
                    "Give it the same. For other spikes from one state, add drives with another `stream`."
                )


def check_fit(circuits: Sequence[Circuit], states: Sequence[State]) -> None:
    """Refuse a circuit that differs from its state's in more than drives, later changes and records."""
    digests = Digests()
    for circuit, state in zip(circuits, states, strict=True):
        parts = digests.of_fixed_parts(circuit, state.step, state.dt)
        remedy = (
            f"It must have the same populations and projections, and the same changes before "
            f"{state.time_ms:g} ms; the clock runs on from there."
        )
        new = [title for digest, title in parts.items() if digest not in state.parts]
        lost = [title for digest, title in state.parts.items() if digest not in parts]
        if new and (new[0] != _ORDER or lost == new):
            raise InputError(
                f"The circuit does not fit the run in `start`, which had no such {new[0]}. {remedy}"
            )
        if lost:
            raise InputError(f"The circuit lacks the {lost[0]} of the run in `start`. {remedy}")
        for name in state.drives.keys() - drive_names(circuit):
            if _is_open(state, name):
                raise InputError(
                    f"The circuit lacks the {state.drives[name]}, whose receptors were open when the run "
                    "in `start` ended. Keep it. To end it, scale it to 0 with a Change at "
                    f"{state.time_ms:g} ms."
                )


def _is_open(state: State, drive: str) -> bool:
    """Tell whether a drive's receptors may still conduct. Of a point process, that cannot be told."""
    entries = [entry for name, entry in state.entries.items() if name.startswith(f"{drive}/")]
    activations = [entry[name] for entry in entries for name in ("falling", "opening") if name in entry]
    return any("values" in entry for entry in entries) or any(np.any(one > CLOSED) for one in activations)
