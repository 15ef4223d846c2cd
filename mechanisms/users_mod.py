"""A mod file that a user adds to a circuit: its text, and the values that it takes."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from dendmem.errors import InputError
from dendmem.mechanisms.foreign import Needs, read_mod
from dendmem.mechanisms.mod_flow import ModFlow
from dendmem.mechanisms.mod_text import ModText

NS_PER_UNIT = {"pS": 1e-3, "nS": 1.0, "nmho": 1.0, "nanosiemens": 1.0}
NS_PER_UNIT |= dict.fromkeys(("uS", "umho", "micromho", "microsiemens"), 1000.0)
_NEURONS_OWN = {"v", "t", "dt", "celsius", "area", "diam"}


@dataclass(frozen=True, repr=False)
class UsersMod:
    """The name and the text of a mod file. The text travels with a circuit, so the file is read only once."""

    file: str
    code: str

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f'The mod file is {path!r}. Give its path, such as "kcnq.mod".')
        return cls(Path(path).name, read_mod(Path(path).expanduser()))

    def __repr__(self) -> str:
        return repr(self.file)

    @property
    def name(self) -> str:
        """The mechanism's name."""
        return self._text.name

    def check_is_channel(self) -> None:
        if not self.name or not self._text.declared("SUFFIX"):
            raise InputError(
                f"{self.file} has no SUFFIX, so it is no density mechanism. "
                "For a synapse, use Receptor.from_mod."
            )

    def check_is_synapse(self) -> None:
        if not self._text.declared("POINT_PROCESS") or not self._text.mentions("NET_RECEIVE"):
            raise InputError(
                f"{self.file} is no synapse, which is a POINT_PROCESS with a NET_RECEIVE. For a density "
                "mechanism, use Channel."
            )

    @cached_property
    def range_parameters(self) -> list[str]:
        """The parameters of which each instance has its own."""
        parameters = self._text.variables("PARAMETER")
        return [
            name
            for name in dict.fromkeys(self._text.declared("RANGE"))
            if name not in self._of_ions
            and "at each step" not in self._flow.obstacle(name)
            and (
                name in parameters
                or (name in self._text.variables("ASSIGNED") and not self._text.assigns(name))
            )
        ]

    @cached_property
    def ns_per_weight(self) -> float:
        """The unit of a synapse's weight, in nS: µS, unless its NET_RECEIVE declares another conductance."""
        declared = re.search(r"\bNET_RECEIVE\s*\(\s*\w+\s*\(\s*(\w+)\s*\)", self._text.code)
        return NS_PER_UNIT.get(declared[1] if declared else "", NS_PER_UNIT["uS"])

    @property
    def keeps_its_weight(self) -> bool:
        """Whether a synapse reads a spike's weight again later, or changes it."""
        receiving = ModText(self._text.block("NET_RECEIVE"))
        return receiving.mentions("net_send") or receiving.assigns(re.findall(r"\w+", receiving.code)[1])

    @cached_property
    def ion_variables(self) -> dict[str, str]:
        """The ion of each reversal potential and concentration that it reads."""
        read = {name: ion for ion, reads, _ in self._ions for name in reads}
        return {name: ion for name, ion in read.items() if name != f"i{ion}"}

    @property
    def accumulated_ions(self) -> set[str]:
        """The ions whose concentrations it writes, from which NEURON then works out their reversals."""
        return {ion for ion, _, writes in self._ions if {f"{ion}i", f"{ion}o"} & set(writes)}

    @property
    def reads_temperature(self) -> bool:
        code = self._text.code.replace(self._text.block("PARAMETER"), "").replace(
            self._text.block("ASSIGNED"), ""
        )
        return ModText(code).mentions("celsius")

    def check_values(self, values: Mapping[str, Any], others: Iterable[str] = ()) -> None:
        """Refuse a name that is neither a parameter nor among some others, and a GLOBAL that would differ."""
        known = [*self.range_parameters, *self._globals, *others, "celsius"]
        for name, value in values.items():
            if name not in known:
                raise InputError(f"{self.file} has no parameter {name!r}. It takes: {', '.join(known)}.")
            if re.fullmatch(r"g\w*(bar|max)\w*", name) and np.min(value) < 0:
                raise InputError(f"The conductance {name} is {np.min(value):g}. Give 0 or more.")
            if name in (*self._globals, "celsius") and np.ndim(value):
                raise InputError(
                    f"{name} is one number for all cells. Give one, or declare it as RANGE in {self.file}."
                )

    def global_values(self, values: Mapping[str, Any]) -> dict[str, float]:
        """Give those of some values that are the mechanism's GLOBALs, by their names in NEURON."""
        return {f"{name}_{self.name}": float(values[name]) for name in self._globals if name in values}

    def needs(self, values: Mapping[str, Any], varied: Iterable[str] = ()) -> Needs:
        """Say what NEURON needs for some values. A TABLE that uses one of them is switched off."""
        settings = self.global_values(values) | (
            {"celsius": float(values["celsius"])} if "celsius" in values else {}
        )
        if self._flow.tabulated & {*values, *varied}:
            settings[f"usetable_{self.name}"] = 0.0
        return Needs({self.name: self.code}, settings)

    @cached_property
    def _flow(self) -> ModFlow:
        return ModFlow(self._text)

    @cached_property
    def _text(self) -> ModText:
        return ModText(self.code)

    @cached_property
    def _ions(self) -> list[tuple[str, list[str], list[str]]]:
        """Each ion that it uses, with the variables that it reads and those that it writes."""
        names = r"\s+(\w+(?:\s*,\s*\w+)*)"
        found = re.findall(
            rf"\bUSEION\s+(\w+)(?:\s+READ{names})?(?:\s+WRITE{names})?", self._text.block("NEURON")
        )
        return [(ion, re.findall(r"\w+", reads), re.findall(r"\w+", writes)) for ion, reads, writes in found]

    @cached_property
    def _of_ions(self) -> set[str]:
        return {name for _, reads, writes in self._ions for name in (*reads, *writes)}

    @cached_property
    def _globals(self) -> list[str]:
        others = {*self._text.declared("RANGE"), *self._of_ions, *_NEURONS_OWN}
        return [
            name
            for name, line in self._text.variables("PARAMETER").items()
            if name not in others and "[" not in line
        ]
