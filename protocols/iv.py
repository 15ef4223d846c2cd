"""Why a dendrite is bistable: its currents add up to an N, which crosses zero three times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from dendmem import Claim, Data, InputError, parameter
from dendmem.cells.calibration import BranchCalibration, BranchSite
from dendmem.cells.parts import SATURATING_JUMP
from dendmem.cells.receptors import RECEPTORS
from dendmem.cells.steady.cable import Conductances, Stretch
from dendmem.claims import REGRESSION, ours
from dendmem.figures import INPUT, MEMORY, MUTED, SHADE, letter, panels
from dendmem.networks.calibration.branches import steady_sites
from dendmem.networks.engine.steady import Gating, SiteCurrents, steady_currents
from dendmem.networks.engine.steady_cable import steady_cable
from dendmem.parameters import all_distinct
from dendmem.protocols.framework.dendritic import DendriticProtocol

VOLTAGES_MV = np.arange(-100.0, 11.0)
RATE_STEP_HZ = 0.5
PARTS = {
    "nmda": ("NMDA", MEMORY),
    "kir": ("KIR", INPUT),
    "leak": ("leak", "#009E73"),
    "coupling": ("coupling", "#CC79A7"),
}


@dataclass(frozen=True, kw_only=True)
class CurrentVoltage(DendriticProtocol):
    """A site's steady currents against its voltage, and its fixed points against the input rate.

    The soma is held, and the receptors are open by their mean over a regular train. Outward currents are
    positive. The leak is all of the site's own membrane but KIR, and the coupling is what flows into the rest
    of the cell. A site that is spread along a branch is clamped at its middle, on the full tree, and its
    currents are those of the whole branch.
    """

    name: ClassVar[str] = "iv"
    uses_mpi: ClassVar[bool] = False

    rates_hz: tuple[float, ...] = parameter(
        (0.0, 12.0), "Rates of the input to the site; the last is drawn", "Hz", at_least=0, at_most=2000
    )
    soma_mv: float = parameter(-70.0, "Voltage at which the soma is held", "mV", at_least=-100, at_most=-51)
    max_hz: float = parameter(100.0, "End of the diagram of fixed points", "Hz", at_least=1, at_most=2000)
    drawn: tuple[int, ...] | None = parameter(
        None, "Dendrites in the figure, from 1; by default the first and the last", at_least=1
    )

    def check(self) -> None:
        super().check()
        all_distinct(self)
        if self.dendrites == "lumped":
            raise InputError("A lumped dendrite cannot be clamped. Leave out --dendrites lumped.")
        if len(self.drawn or ()) > 6:
            raise InputError(
                "The figure has room for 6 dendrites. Give fewer to --drawn; the tables have all."
            )

    @property
    def is_random(self) -> bool:
        return self.cell.g_spread > 0

    def measure(self) -> Data:
        if max(self.drawn or [1]) > self.site_count:
            raise InputError(f"The cell has {self.site_count} dendrites. Give --drawn numbers up to that.")
        cell: Any = self.template()
        if cell.noise:
            cell = replace(cell, noise=0)
        sites = dict(enumerate(self._currents_of_sites(cell), start=1))
        curves = [
            site.at(rate_hz).add_suffix("_pa").reset_index().assign(dendrite=dendrite, input_hz=rate_hz)
            for dendrite, site in sites.items()
            for rate_hz in self.rates_hz
        ]
        diagram = _fixed_points(sites, np.arange(0, self.max_hz + RATE_STEP_HZ / 2, RATE_STEP_HZ))
        stable = diagram.groupby(["dendrite", "input_hz"], as_index=False)["stable"].sum()
        ranges = stable[stable["stable"] > 1].groupby("dendrite")["input_hz"].agg(from_hz="min", to_hz="max")
        return Data(
            {
                "iv": pd.concat(curves).set_index(["dendrite", "input_hz"]).reset_index(),
                "fixed_points": _fixed_points(sites, np.array(self.rates_hz)),
                "bistable": ranges.reindex(pd.Index(list(sites), name="dendrite")).reset_index(),
                "bifurcation": diagram,
            }
        )

    def _currents_of_sites(self, cell: Any) -> Sequence["SiteCurrents | BranchCurrents"]:
        found = getattr(cell, "calibration", None)
        if not isinstance(found, BranchCalibration):
            return steady_currents(cell, VOLTAGES_MV, self.soma_mv, self.seed)
        cable = steady_cable(self.given, self.membrane, self.soma_mv, magnesium_mm=cell.magnesium_mm)
        return [
            BranchCurrents(stretch, site, cell.nmda_decay_ms)
            for (stretch, _), site in zip(steady_sites(cable, found), found.sites, strict=True)
        ]

    def summarise(self, data: Data) -> str:
        points = data.tables["fixed_points"]
        texts = (
            points["v_mv"].map("{:.1f}".format).where(points["stable"], points["v_mv"].map("({:.1f})".format))
        )
        by_rate = texts.groupby([points["dendrite"], points["input_hz"]]).agg(" ".join).unstack()
        table = data.tables["bistable"].join(by_rate.rename(columns="at {:g} Hz".format), on="dendrite")
        heading = (
            f"Bistable input rates, up to {self.max_hz:g} Hz; and fixed points in mV, unstable in brackets:\n"
        )
        return heading + super().summarise(Data({"sites": table}))

    def claims(self, data: Data) -> list[Claim]:
        source = ours("Xu 2024, Eqs 2.5 to 2.10")
        points = data.tables["fixed_points"].query("input_hz == 12 and dendrite in (1, 10)")["v_mv"]
        ranges = data.tables["bistable"].set_index("dendrite").loc[[1, 10]].to_numpy().ravel()
        expected_mv = [-84.6, -71.6, -5.7, -86.2, -61.2, -9.7]
        return [
            Claim.matches(
                "Dendrites 1 and 10 have three fixed points at 12 Hz",
                source,
                points,
                expected_mv,
                "mV",
                within=0.1,
                kind=REGRESSION,
            ),
            Claim.matches(
                "They are bistable between these rates",
                source,
                ranges,
                [2.5, 20, 4.5, 67.5],
                "Hz",
                within=RATE_STEP_HZ,
                kind=REGRESSION,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        drawn = self.drawn or sorted({1, self.site_count})
        titles = []
        axes = panels(figure, len(drawn), 3)
        rate_hz = self.rates_hz[-1]
        for row, dendrite in enumerate(drawn):
            tables = {
                name: table[table["dendrite"] == dendrite]
                for name, table in data.tables.items()
                if "dendrite" in table
            }
            curves, points = (
                tables[name][tables[name]["input_hz"] == rate_hz] for name in ("iv", "fixed_points")
            )
            currents, total, diagram = axes[3 * row : 3 * row + 3]
            _draw_currents(currents, total, curves, points)
            _draw_diagram(diagram, tables["bifurcation"], tables["bistable"].iloc[0])
            diagram.axvline(rate_hz, color=MUTED, lw=0.6)
            titles += [f"Dendrite {dendrite} at {rate_hz:g} Hz", "Their sum, close to zero", "Fixed points"]
        for panel in axes[:3]:
            panel.legend(loc="center right" if panel is axes[2] else "best", frameon=True)
        letter(axes, *titles)


class BranchCurrents(NamedTuple):
    """The currents of a site that is spread along a branch."""

    stretch: Stretch
    site: BranchSite
    nmda_decay_ms: float

    def at(self, rate_hz: float) -> pd.DataFrame:
        """Give the currents and their total, with the receptors at their mean under a regular train."""
        nmda, ampa = (
            Gating(decay_ms, SATURATING_JUMP).mean_open(rate_hz)
            for decay_ms in (self.nmda_decay_ms, RECEPTORS["AMPA"].decay_ms)
        )
        added = Conductances(nmda * self.site.nmda_ns, ampa * self.site.ampa_ns, self.site.kir_ms_cm2)
        currents_pa = self.stretch.clamped_currents_pa(added, self.stretch.middle, VOLTAGES_MV)
        currents = pd.DataFrame(currents_pa, pd.Index(VOLTAGES_MV, name="v_mv"))
        return currents.assign(total=currents.sum(axis=1))


def _fixed_points(sites: dict[int, SiteCurrents | BranchCurrents], rates_hz: np.ndarray) -> pd.DataFrame:
    """Find the voltages at which each site's total current is 0, at each input rate.

    Such a fixed point is stable if a higher voltage gives an outward current.
    """
    rows = []
    for dendrite, site in sites.items():
        for rate_hz in rates_hz.tolist():
            total = PchipInterpolator(VOLTAGES_MV, site.at(rate_hz)["total"], extrapolate=False)
            rows += [(dendrite, rate_hz, v_mv, bool(total(v_mv, 1) > 0)) for v_mv in total.roots()]
    return pd.DataFrame(rows, columns=["dendrite", "input_hz", "v_mv", "stable"])


def _draw_currents(currents: Axes, total: Axes, curves: pd.DataFrame, points: pd.DataFrame) -> None:
    for name, (label, colour) in PARTS.items():
        currents.plot(curves["v_mv"], curves[f"{name}_pa"], color=colour, label=label)
    for panel in currents, total:
        panel.axhline(0, color=MUTED, lw=0.6)
        panel.plot(curves["v_mv"], curves["total_pa"], "k", label="sum" if panel is currents else None)
        panel.set(xlabel="Voltage of the site (mV)", ylabel="Outward current (pA)")
    for label, stable in ("stable", True), ("unstable", False):
        v_mv = points["v_mv"][points["stable"] == stable]
        total.plot(v_mv, 0 * v_mv, "ko", mfc="k" if stable else "w", ms=6, label=label)
    if len(points) > 1:
        inside_pa = curves["total_pa"][curves["v_mv"].between(points["v_mv"].min(), points["v_mv"].max())]
        if len(inside_pa) > 1:
            total.set_ylim(
                inside_pa.min() - 0.2 * np.ptp(inside_pa), inside_pa.max() + 0.4 * np.ptp(inside_pa)
            )


def _draw_diagram(panel: Axes, diagram: pd.DataFrame, bistable: pd.Series) -> None:
    if not np.isnan(bistable["from_hz"]):
        panel.axvspan(bistable["from_hz"], bistable["to_hz"], color=SHADE, lw=0, label="bistable")
    for label, stable in ("stable", True), ("unstable", False):
        rows = diagram[diagram["stable"] == stable]
        panel.plot(rows["input_hz"], rows["v_mv"], ".", color="k" if stable else MEMORY, ms=2, label=label)
    panel.set(xlabel="Input to the site (Hz)", ylabel="Voltage of the site (mV)", ylim=VOLTAGES_MV[[0, -1]])


if __name__ == "__main__":
    CurrentVoltage.main()
