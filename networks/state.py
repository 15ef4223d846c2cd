"""The state in which a run ended, as plain data and as a file."""

import io
import json
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from dendmem.errors import InputError
from dendmem.lazy import h5py

FORMAT_VERSION = 1
_ABOUT = (
    "step",
    "dt",
    "trial",
    "seed",
    "wiring_seed",
    "parts",
    "silences",
    "in_arrays",
    "unlumped",
    "mechanisms",
)

Entry = dict[str, np.ndarray]  # sorted "ids", and a value of each variable for each


class KnownDrive(NamedTuple):
    """A drive in a state: its title, digests of its synapses and its spikes, and whether it ends."""

    title: str
    synapses: str
    spikes: str
    is_endless: bool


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
        drives: Each drive, by the name of its entries.
        silences: A digest of each silence.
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
    drives: dict[str, KnownDrive]
    silences: list[str]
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
                {name: getattr(self, name) for name in _ABOUT}
                | {"drives": self.drives, "names": [*self.entries]}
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
            drives = {name: KnownDrive(*drive) for name, drive in about["drives"].items()}
            return cls(**{name: about[name] for name in _ABOUT}, drives=drives, entries=entries)
        except InputError:
            raise
        except (OSError, KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"The saved state is damaged ({error!r}). Restore it, or run it again."
            ) from None
