"""Building a perisomatic or all-active model of the Allen Cell Types Database from its fit and its SWC.

As in the AllenSDK, a stub of two sections replaces the axon.
"""

import json
from pathlib import Path
from typing import Any

from dendmem.cells.morphology import read_morphology
from dendmem.cells.published.authors import import_morphology
from dendmem.errors import InputError
from dendmem.io.text import read_text

STUB_SECTION_UM = 30.0
STUB_DIAMETER_UM = 1.0
UM_PER_TWO_SEGMENTS = 40.0
_GROUPS = ("soma", "axon", "dend", "apic")


class AllenCell:
    """A built Allen model, with its sections in lists under NEURON's usual names."""

    def __init__(self, h: Any, fit: dict[str, Any], swc: Path, scratch: Path) -> None:
        self.all: list[Any] = []
        self.soma: list[Any] = []
        self.axon: list[Any] = []
        self.dend: list[Any] = []
        self.apic: list[Any] = []
        self._import(h, swc, scratch)
        self._replace_axon(h, all_active="cm" not in fit["passive"][0])
        for section in self.all:
            section.nseg = _segments(section)
            section.insert("pas")
        self._set_membrane(h, fit)

    def _import(self, h: Any, swc: Path, scratch: Path) -> None:
        read_morphology(swc)  # its messages name what is wrong with a file, and NEURON's do not
        rows = (line.partition("#")[0].split() for line in read_text(swc, limit_mb=100).splitlines())
        (scratch / "cell.swc").write_text("".join(" ".join(row[:7]) + "\n" for row in rows if row))
        import_morphology(h, scratch / "cell.swc", self)

    def _replace_axon(self, h: Any, all_active: bool) -> None:
        """Replace the axon by a stub.

        An all-active model keeps two of the axon's diameters, and joins the stub to the soma's end.
        """
        diameters = self._axon_diameters(h) if all_active and self.axon else [STUB_DIAMETER_UM] * 2
        for section in self.axon:
            h.delete_section(sec=section)
        self.axon = [h.Section(name=f"axon[{k}]", cell=self) for k in range(2)]
        joints = self.soma[0](1 if all_active else 0.5), self.axon[0](1)
        for section, diameter, joint in zip(self.axon, diameters, joints, strict=True):
            section.L = STUB_SECTION_UM
            section.diam = diameter
            section.connect(joint)
        self.all = self.soma[0].wholetree()

    def _axon_diameters(self, h: Any) -> list[float]:
        """Give the diameters of the first axonal section and the first past the stub, as in the AllenSDK."""
        for section in self.axon:
            section.nseg = _segments(section)
        beyond = (s for s in self.axon if h.distance(self.soma[0](0), s(0.5)) > 2 * STUB_SECTION_UM)
        return [self.axon[0].diam, next(beyond, self.axon[0]).diam]

    def _set_membrane(self, h: Any, fit: dict[str, Any]) -> None:
        passive = fit["passive"][0]
        for section in self.all:
            section.Ra = float(passive.get("ra", section.Ra))
            section.e_pas = float(passive.get("e_pas", section.e_pas))
        for entry in passive.get("cm", []):
            for section in self._sections(entry):
                section.cm = float(entry["cm"])
        for gene in fit["genome"]:
            if gene["section"] == "glob":
                setattr(h, gene["name"], float(gene["value"]))
            for section in self._sections(gene):
                if gene.get("mechanism"):
                    section.insert(gene["mechanism"])
                setattr(section, gene["name"], float(gene["value"]))
        for entry in fit["conditions"][0]["erev"]:
            for section in self._sections(entry):
                for ion in (ion for ion in ("na", "k") if section.has_membrane(f"{ion}_ion")):
                    setattr(section, f"e{ion}", float(entry[f"e{ion}"]))

    def _sections(self, entry: dict[str, Any]) -> list[Any]:
        group = entry["section"]
        return self.all if group == "all" else getattr(self, group) if group in _GROUPS else []


def _segments(section: Any) -> int:
    return 1 + 2 * int(section.L / UM_PER_TWO_SEGMENTS)


def read_fit(path: Path) -> dict[str, Any]:
    try:
        fit = json.loads(read_text(path, limit_mb=5))
        conditions = fit["conditions"][0]
        for value in (
            conditions["celsius"],
            conditions["v_init"],
            *(gene["value"] for gene in fit["genome"]),
        ):
            float(value)
        dict(fit["passive"][0]), list(conditions["erev"])
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not an Allen fit ({error!r}). Name a model's *_fit.json.") from None
    return fit


def mechanisms_in(fit: dict[str, Any]) -> set[str]:
    return {gene["mechanism"] for gene in fit["genome"] if gene.get("mechanism")}
