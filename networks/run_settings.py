"""A circuit together with how it was run, which is all that running it again needs."""

import os
import re
from dataclasses import dataclass
from typing import Any, Self

from dendmem.errors import InputError
from dendmem.networks.circuit import Circuit, title_of
from dendmem.networks.saving import circuit_as_json, circuit_from_json
from dendmem.networks.solver import Solver
from dendmem.networks.state import State
from dendmem.networks.users_mechanisms import needs_of
from dendmem.result import load

MAX_SHOWN = 600  # characters of a part in run.json; circuit.json has all of it


@dataclass(frozen=True)
class RunSettings:
    """The arguments of `simulate` for one circuit."""

    circuit: Circuit
    duration_ms: float
    solver: Solver
    windows_ms: tuple[tuple[float, float], ...] = ()
    trace_every_ms: float | None = None
    start: State | None = None

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read the settings of the run that `Recording.save` wrote in a folder."""
        result = load(folder)
        if result.circuit is None:
            raise InputError(
                f"{folder} holds no circuit: it is a protocol's run, or was saved before circuits were kept. "
                "Run it again from its script or command."
            )
        saved = result.parameters
        try:
            circuit = circuit_from_json(result.circuit)
            solver = Solver(dt=saved["dt"], seed=saved["seed"])
            windows_ms = tuple(map(tuple, saved["windows_ms"]))
            start = State.from_file(result.states["start"]) if "start" in result.states else None
            return cls(circuit, saved["duration_ms"], solver, windows_ms, saved["trace_every_ms"], start)
        except InputError as error:
            raise InputError(f"{folder}: {error}") from None
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{folder} has a damaged circuit ({error!r}). Restore it.") from None

    def parameters(self) -> dict[str, Any]:
        """Give the settings for run.json. The engine is left out, as both give the same spikes."""
        return {
            "dt": self.solver.dt,
            "seed": self.solver.seed,
            "trial": self.circuit.trial,
            "wiring_seed": self.circuit.wiring_seed,
            "windows_ms": [list(window) for window in self.windows_ms],
            "trace_every_ms": self.trace_every_ms,
            "parts": {f"{k} {title_of(part)}": _shown(part) for k, part in enumerate(self.circuit.parts)},
        }

    def conditions(self) -> dict[str, Any]:
        """Give the run's conditions for run.json: the temperature, if a cell has one."""
        return {
            name: value for name, value in needs_of([self.circuit.parts]).values.items() if name == "celsius"
        }

    def saved_circuit(self) -> dict[str, Any]:
        return circuit_as_json(self.circuit)


def _shown(part: Any) -> str:
    """Show a part on one line, without functions' addresses, which differ between processes."""
    return re.sub(r" at 0x[0-9a-f]+", "", " ".join(repr(part).split()))[:MAX_SHOWN]
