"""The conductances that make a tree hold levels, and the file that keeps them."""

from __future__ import annotations

import dataclasses
import json
import math
import os
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from dendmem.cells.anatomy import SYNAPSES_PER_UM
from dendmem.cells.price import Price, span
from dendmem.cells.sites import Region
from dendmem.errors import InputError
from dendmem.io.run_folder import write_atomically
from dendmem.io.text import read_text
from dendmem.lazy import pd
from dendmem.units import MS_CM2_PER_NS_UM2

FORMAT_VERSION = 4  # 1 was a tree's and 2 a model's, without `kind` and `price`; 3 had no kind "branches"
READER = 3  # of model files. 1 skipped the authors' start-up, and 2 their section lists and files' order.
SYNAPSE_NS = 1.0  # the NMDA of one ordinary synapse
FLIP_MV = 70.0  # the rise of a site at one point when it goes up
USUAL_STRETCH_UM = 50.0  # whose synapses a shorter site may stand for


@dataclass(frozen=True, kw_only=True)
class CalibrationKey:
    """All that a calibration depends on. A file keeps it as `made_for`.

    Args:
        cell: The digest of the tree or the model.
        sites: The number of sites that were asked for.
        region: Where they may lie.
        branches: The branches that were named to carry them, if any.
        membrane: A passive tree's membrane parameters. A published model has None.
        spines: Whether a passive tree's sites lie behind spine necks.
        cortical: Whether it is for the cortical regime.
        kir_limit: The highest density of KIR that a site may have, in mS/cm².
        keeps_resistance: Whether the sites must leave the input resistance within a tenth.
    """

    cell: str
    sites: int
    region: Region
    branches: tuple[int, ...] = ()
    membrane: dict[str, float] | None = None
    spines: bool = False
    cortical: bool = False
    kir_limit: float | None = None
    keeps_resistance: bool = False

    def as_saved(self) -> dict[str, Any]:
        choice: dict[str, Any] = {
            "sites": self.sites,
            "region": self.region,
            "branches": list(self.branches) or None,
        }
        choice |= {"regime": "cortical"} if self.cortical else {}
        choice |= {} if self.kir_limit is None else {"kir_limit": float(self.kir_limit)}
        choice |= {"keeps_resistance": True} if self.keeps_resistance else {}
        if self.membrane is None:
            return {"model": self.cell, **choice, "reader": READER}
        return {"tree": self.cell, **choice, "membrane": self.membrane, "spines": self.spines or None}


@dataclass(frozen=True)
class CalibratedSite:
    """A site at the fraction `x` of a branch. `cue_hz` recruits it; the cell then fires at `level_hz`."""

    branch: int
    x: float
    input_ns: float
    drive_ns: float
    nmda_ns: float
    kir_ns: float
    cue_hz: float
    level_hz: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """The calibrated values of the soma and of each site. `made_for` holds all that they depend on.

    Args:
        morphology: the cell's name.
        made_for: the tree's digest, the membrane and the choice of sites.
        input_ns: the soma's input conductance.
        tonic_pa: the tonic current into it.
        adaptation_ns: the shunt that each spike leaves.
        threshold_rise_mv: the rise of the spike threshold after each spike, in mV.
        cue_ns: the weight of the cue's synapse.
        sites: each site's place and conductances, in nS.
        price: What it does to the resting cell. A file of format 1 or 2 has none.

    >>> Calibration.load("calibration.json").table()  # doctest: +SKIP
    """

    format_version: ClassVar[int] = FORMAT_VERSION
    kind: ClassVar[str] = "tree"

    morphology: str
    made_for: dict[str, Any]
    input_ns: float
    tonic_pa: float
    adaptation_ns: float
    threshold_rise_mv: float
    cue_ns: float
    sites: tuple[CalibratedSite, ...]
    price: Price | None = None

    @property
    def has_spines(self) -> bool:
        """Whether each site lies behind a spine's neck, and not on the shaft."""
        return bool(self.made_for.get("spines"))

    def column(self, name: str) -> np.ndarray:
        """Give one value of every site.

        Args:
            name: A field of a site, such as "nmda_ns", whose name ends in its unit.

        Returns:
            An array in the order of the sites.
        """
        return np.array([getattr(site, name) for site in self.sites])

    def without_input(self) -> Self:
        """Leave out the synapses, which do nothing in a cell at rest.

        Returns:
            A copy whose NMDA, AMPA and cue have no conductance.
        """
        found = replace(self, cue_ns=0.0)
        for name in ("nmda_ns", "ampa_ns", "cue_ns"):
            if all(hasattr(site, name) for site in self.sites):
                found = found.with_column(name, np.zeros(len(self.sites)))
        return found

    def with_column(self, name: str, values: ArrayLike) -> Self:
        """Change one value of every site.

        Args:
            name: A field of a site, such as "nmda_ns", whose name ends in its unit.
            values: A new value for each site.

        Returns:
            A copy with those values.
        """
        pairs = zip(self.sites, np.asarray(values, dtype=float).tolist(), strict=True)
        return replace(self, sites=tuple(replace(site, **{name: value}) for site, value in pairs))

    def with_columns(self, **columns: ArrayLike) -> Self:
        """Change several values of every site.

        Args:
            columns: For some fields of a site, a new value for each site.

        Returns:
            A copy with those values.
        """
        return reduce(lambda found, column: found.with_column(*column), columns.items(), self)

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(map(dataclasses.asdict, self.sites))
        table.insert(0, "dendrite", table.index + 1)
        if self.price:
            table["kir_ms_cm2"] = np.add(self.price.kir_ms_cm2, self.price.recruited_ms_cm2)
        return table

    def summary(self) -> str:
        nmda, kir = (span(self.column(name)) for name in ("nmda_ns", "kir_ns"))
        sites = "1 site" if len(self.sites) == 1 else f"{len(self.sites)} sites"
        return f"{sites}, calibrated to NMDA {nmda} nS and KIR {kir} nS."

    def warning(self) -> str:
        """Give a warning if a site needs more NMDA than its branch can have, or else empty text."""
        for site in self.sites:
            length_um = max(getattr(site, "length_um", 0), USUAL_STRETCH_UM)
            if site.nmda_ns > (most_ns := SYNAPSE_NS * SYNAPSES_PER_UM * length_um):
                return (
                    f"Warning: a site of {self.morphology} needs {site.nmda_ns:.0f} nS of NMDA, more than a "
                    f"branch can have ({most_ns:.0f} nS is every spine on {length_um:.0f} µm). Check the "
                    "diameters, or try other sites with --region or --branches."
                )
        return ""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the calibration as JSON, in the newest format.

        Args:
            path: The file, which is replaced if it exists.
        """
        write_atomically(Path(path), (json.dumps(self.as_json(), indent=2) + "\n").encode())

    def as_json(self) -> dict[str, Any]:
        """Give the content of the calibration's file."""
        return {"format_version": self.format_version, "kind": self.kind, **dataclasses.asdict(self)}

    @staticmethod
    def from_json(content: dict[str, Any]) -> Calibration:
        """Make a calibration from the content of a file of any format up to ours.

        Args:
            content: What `as_json` gave.

        Returns:
            The calibration, unchecked.
        """
        values: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value for name, value in content.items()
        }
        kind, site = _KINDS[{1: "tree", 2: "model"}.get(values.pop("format_version")) or values.pop("kind")]
        values["sites"] = tuple(site(**fields) for fields in values["sites"])
        values["price"] = Price.from_json(values["price"]) if values.get("price") else None
        return kind(**values)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Calibration:
        """Read a calibration of any format.

        Args:
            path: A file that `save` or `--calibration` wrote.

        Returns:
            The calibration.
        """
        text = read_text(Path(path), limit_mb=5)
        try:
            content = json.loads(text)
            if (version := content["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path} has format {version}. Upgrade dendmem to open it.")
            calibration = cls.from_json(content)
            calibration._check()
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{path} is damaged, or is not a calibration ({error!r}). Delete it or name another file, "
                "and the cell is calibrated again."
            ) from None
        return calibration

    def _check(self) -> None:
        amounts = [self.input_ns, self.adaptation_ns, self.threshold_rise_mv, self.cue_ns, abs(self.tonic_pa)]
        amounts += [
            abs(value) if name.endswith("_mv") else value
            for site in self.sites
            for name, value in vars(site).items()
        ]
        if not all(0 <= value < math.inf for value in amounts):
            raise ValueError("a value is negative or not finite")
        if not self._has_its_sites() or not all(0 < site.x < 1 for site in self.sites):
            raise ValueError("a site is missing, or is off its branch")

    def _has_its_sites(self) -> bool:
        return len(self.sites) == self.made_for["sites"]


@dataclass(frozen=True)
class ModelSite(CalibratedSite):
    """A site on a published model. It is up when its mean voltage is above `up_mv`.

    `cue_ns` is the peak of one spike of the cue, and `soma_mv` the soma's median voltage at the site's level.
    """

    ampa_ns: float = 0.0
    cue_ns: float = 0.0
    up_mv: float = -45.0
    soma_mv: float = 0.0


@dataclass(frozen=True, kw_only=True)
class ModelCalibration(Calibration):
    """The sites and current added to a published model, which fires at `rest_hz` with no site up.

    If it has fewer sites than were asked for, `limit` says why.
    """

    kind: ClassVar[str] = "model"

    adaptation_ns: float = 0.0
    threshold_rise_mv: float = 0.0
    sites: tuple[ModelSite, ...]
    rest_hz: float = 0.0
    limit: str = ""

    def table(self) -> pd.DataFrame:
        table = super().table()
        return table.assign(synapses=np.ceil(table["nmda_ns"] / SYNAPSE_NS).astype(int))

    def summary(self) -> str:
        synapses = self.table()["synapses"]
        lines = [
            super().summary(),
            f"A site's NMDA is that of {span(synapses)} synapses of {SYNAPSE_NS:g} nS. "
            f"With a tonic current of {self.tonic_pa:.0f} pA and no site up, "
            f"the cell fires at {self.rest_hz:.1f} Hz.",
        ]
        return "\n".join([*lines, f"It holds no more levels: {self.limit}."] if self.limit else lines)

    def warning(self) -> str:
        """Give a warning if a site needs too much NMDA or the cell has changed since, or else empty text."""
        if not self.made_for.get("read_otherwise"):
            return super().warning()
        return (
            f"Warning: {self.morphology} is not now the cell that this calibration was made for. Either it "
            "was edited, or the version that calibrated it read its authors' files otherwise. "
            f"Its levels may not hold; name a new file to calibrate it again. {super().warning()}"
        ).strip()

    def _has_its_sites(self) -> bool:
        return len(self.sites) == self.made_for["sites"] or (bool(self.limit) and bool(self.sites))


@dataclass(frozen=True)
class BranchSite(ModelSite):
    """A site whose synapses and KIR are spread along a branch, between the fractions `from_x` and `to_x`.

    Its conductances are sums, and its voltage is read at `x`. Going up, it gives the soma about `step_pa`.
    """

    from_x: float = 0.0
    to_x: float = 1.0
    length_um: float = 0.0
    area_um2: float = 1.0
    step_pa: float = 0.0

    @property
    def kir_ms_cm2(self) -> float:
        """The density of its KIR, which is the same all along."""
        return MS_CM2_PER_NS_UM2 * self.kir_ns / self.area_um2


def step_pa_of(site: CalibratedSite) -> float:
    """Give about the current that a site adds to the soma's when it goes up."""
    return site.step_pa if isinstance(site, BranchSite) else FLIP_MV * site.drive_ns


@dataclass(frozen=True, kw_only=True)
class BranchCalibration(ModelCalibration):
    """The calibration of a morphology or a published model whose sites are stretches of its branches.

    Args:
        firing_pa: The currents at which the f-I curve of the cell was measured, before its sites were added.
        firing_hz: Its rate at each.
        firing_mv: The mean potential of its soma at about 30 Hz.
        rest_mv: That without a current.
    """

    kind: ClassVar[str] = "branches"

    sites: tuple[BranchSite, ...]
    firing_pa: tuple[float, ...] = ()
    firing_hz: tuple[float, ...] = ()
    firing_mv: float = 0.0
    rest_mv: float = 0.0

    def _check(self) -> None:
        super()._check()
        if not all(site.from_x < site.x < site.to_x and site.area_um2 for site in self.sites):
            raise ValueError("a site covers no membrane")


@dataclass(frozen=True)
class CorticalSite(ModelSite):
    """A stretch of `length_um` around `x`, whose KIR is opened by GABA-B.

    `nmda_ns` is the sum over its inputs, `gaba_b_ns` the mean while the network is at its baseline, and
    `cue_ns` the AMPA weight of a cue's spike.
    """

    length_um: float = 0.0
    gaba_b_ns: float = 0.0


@dataclass(frozen=True, kw_only=True)
class CorticalCalibration(ModelCalibration):
    """The calibration of a real cell for the cortical regime. It adds no current, and KIR only by GABA-B.

    Args:
        excitation_hz: The rate of the soma's AMPA background.
        excitation_ns: Its weight.
        inhibition_ns: The weight of its GABA-A background.
        least_gaba_b: The lowest factor on the GABA-B with which the pool still held its levels.
        most_gaba_b: The highest such factor. If no GABA-B would do, both are 0 and `limit` says what failed.
    """

    kind: ClassVar[str] = "cortical"

    sites: tuple[CorticalSite, ...]
    excitation_hz: float = 0.0
    excitation_ns: float = 0.0
    inhibition_ns: float = 0.0
    least_gaba_b: float = 0.0
    most_gaba_b: float = 0.0

    def summary(self) -> str:
        nmda, gaba_b, lengths = (span(self.column(name)) for name in ("nmda_ns", "gaba_b_ns", "length_um"))
        margin = (
            f"It held its levels with {self.least_gaba_b:.2g} to {self.most_gaba_b:.2g} times that GABA-B."
        )
        lines = [
            f"{len(self.sites)} sites of {lengths} µm, calibrated to NMDA {nmda} nS and GABA-B {gaba_b} nS.",
            margin if self.most_gaba_b else "",
            f"It falls short: {self.limit}." if self.limit else "",
        ]
        return "\n".join(filter(None, lines))

    def _check(self) -> None:
        super()._check()
        amounts = (
            self.excitation_hz,
            self.excitation_ns,
            self.inhibition_ns,
            self.least_gaba_b,
            self.most_gaba_b,
        )
        if not all(0 <= value < math.inf for value in amounts):
            raise ValueError("a value is negative or not finite")


_KINDS: dict[str, tuple[type[Calibration], type[CalibratedSite]]] = {
    "tree": (Calibration, CalibratedSite),
    "model": (ModelCalibration, ModelSite),
    "branches": (BranchCalibration, BranchSite),
    "cortical": (CorticalCalibration, CorticalSite),
}
