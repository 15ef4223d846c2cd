"""Current steps into a published model as it is: its spikes, its f-I curve, and its bAP along the tree."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Data, Result, parameter
from dendmem.cells import PublishedCell, read_model
from dendmem.cells.published.cell import check_model_step
from dendmem.cells.published.reading import running_original
from dendmem.cells.published.trial import Step
from dendmem.figures import INPUT, MEMORY, letter, panels, shades
from dendmem.launcher import is_first_rank
from dendmem.networks import Circuit, Current, Drive, Population, Record, Recording, simulate
from dendmem.networks.engine import parallel
from dendmem.parameters import distinct, with_default
from dendmem.protocols.framework.spiking import SpikingProtocol

AFTER_MS = 100.0
SAMPLE_MS = 0.1
MAX_SAMPLES = 100_000
BEFORE_SPIKE_MS = 1.0
AFTER_SPIKE_MS = 6.0
USUAL_STEPS_MV = (10, 25, 40, 55, 70, 85)  # what the default amplitudes would move a passive soma by


@dataclass(frozen=True, kw_only=True)
class CurrentSteps(SpikingProtocol):
    """A published model answers steps of current, with nothing added to it.

    The same steps go into the original, which its authors' code builds and starts in a process of its own.
    """

    name: ClassVar[str] = "steps"

    dt: float = with_default(SpikingProtocol, "dt", 0.0125)
    model: Path = parameter(Path("synthetic"), "A model file, or `synthetic` for our own cell")
    amplitudes: tuple[float, ...] | None = parameter(
        None, "Of each step; by default six that suit the cell's size", "nA", at_least=-100, at_most=100
    )
    start_ms: float = parameter(500.0, "Onset of the step; rest is read 1 ms before", "ms", at_least=2)
    step_ms: float = parameter(1000.0, "Duration of the step", "ms", at_least=1)

    def check(self) -> None:
        distinct("amplitudes", self.amplitudes or ())
        check_model_step(self.dt)

    def circuit(self, cell: PublishedCell, amplitude_na: float, *records: Record) -> Circuit:
        step = Current(amplitude_na, self.start_ms, self.start_ms + self.step_ms)
        return Circuit(Population("cell", cell, 1), Drive("cell", step), records)

    @cached_property
    def cell(self) -> PublishedCell:
        return PublishedCell(read_model(self.model))

    def measure(self) -> Data:
        cell = self.cell
        stop_ms = self.start_ms + self.step_ms
        usual_na = [float(f"{mv * cell.model.input_ns / 1000:.2g}") for mv in USUAL_STEPS_MV]
        amplitudes = self.amplitudes or usual_na
        every_ms = max(SAMPLE_MS, stop_ms / MAX_SAMPLES)
        circuits = [self.circuit(cell, amplitude_na) for amplitude_na in amplitudes]
        series = [[Step(0, self.start_ms), Step(amplitude_na, self.step_ms)] for amplitude_na in amplitudes]
        with running_original(self.model, series if is_first_rank() else [], self.dt) as responses:
            runs = simulate(circuits, stop_ms + AFTER_MS, self, trace_every_ms=every_ms)
            originals = parallel.gather(responses())[0]
        voltages = pd.DataFrame(np.hstack([run.soma_mv for run in runs]), runs[0].time_ms.round(9))
        steps = pd.DataFrame(
            {
                "amplitude_na": amplitudes,
                "spikes": [run.spike_counts(self.start_ms, stop_ms)[0] for run in runs],
                "rest_mv": voltages[: self.start_ms - 1].iloc[-1].to_numpy(float).round(2),
                "original_spikes": [original.spikes[1] for original in originals],
                "original_rest_mv": [round(original.rest_mv, 2) for original in originals],
            }
        )
        tables = {"steps": steps}
        if steps["spikes"].any():
            weakest = steps["amplitude_na"][steps["spikes"] > 0].idxmin()
            tables["bap"] = self.bap(cell, amplitudes[weakest], runs[weakest])
        spikes = {
            f"step{na:g}": run.spikes.labelled(amplitude_na=na)
            for na, run in zip(amplitudes, runs, strict=True)
        }
        return Data(tables, spikes, {"time_ms": voltages.index.to_numpy(), "soma_mv": voltages.to_numpy()})

    def _completed(self, result: Result) -> Result:
        model = self.cell.model
        return replace(result, notes=model.notes, conditions=model.conditions)

    def bap(self, cell: PublishedCell, amplitude_na: float, run: Recording) -> pd.DataFrame:
        """The height of the step's first spike at the soma, and in the middle of each dendritic section."""
        spike_ms = run.spikes["time_ms"][run.spikes["time_ms"] >= self.start_ms].iloc[0]
        records = [Record("v", "cell", target=where, every_ms=SAMPLE_MS) for where in ("soma", "dendrites")]
        recorded = self.circuit(cell, amplitude_na, *records)
        [again] = simulate([recorded], spike_ms + AFTER_SPIKE_MS, self, trace_every_ms=self.dt)
        during = again.traces["v"][spike_ms - BEFORE_SPIKE_MS :]
        peaks_mv = during.max()
        peaks_mv.iloc[0] = again.soma_mv[again.time_ms >= during.index[0]].max()  # the soma's is brief
        model = cell.model
        order = [model.soma, *sorted(model.dendrites, key=lambda k: model.sections[k].group == "apic")]
        distance_um = model.nodes.distance_um([plan.length_um for plan in model.sections])
        return pd.DataFrame(
            {
                "section": [label.split()[-1] for label in during],
                "distance_um": distance_um[[model.nodes.at(k, 0.5) for k in order]].round(1),
                "bap_mv": (peaks_mv - during.iloc[0]).to_numpy(float).round(2),
            }
        )

    def draw(self, data: Data, figure: Figure) -> None:
        traces, curve, bap = axes = panels(figure, 1, 3)
        steps = data.table.sort_values("amplitude_na")
        soma_mv = data.traces["soma_mv"]
        offset_mv = 1.05 * np.ptp(soma_mv)
        for row, (k, colour) in enumerate(zip(steps.index, shades(len(steps)), strict=True)):
            traces.plot(data.traces["time_ms"], soma_mv[:, k] + row * offset_mv, color=colour, lw=0.5)
        traces.set_yticks(
            steps["rest_mv"] + offset_mv * np.arange(len(steps)), steps["amplitude_na"].map("{:g}".format)
        )
        traces.set(xlabel="Time (ms)", ylabel=f"Step (nA); rows are {offset_mv:.0f} mV apart")
        curve.plot(
            steps["amplitude_na"], 1000 * steps["spikes"] / self.step_ms, "o-", color=MEMORY, label="our copy"
        )
        original_hz = 1000 * steps["original_spikes"] / self.step_ms
        curve.plot(steps["amplitude_na"], original_hz, "o", color="k", mfc="none", ms=11, label="original")
        curve.legend()
        curve.set(xlabel="Step (nA)", ylabel="Rate (Hz)")
        if "bap" in data.tables:
            for start, label, colour in (
                ("soma", "soma", "k"),
                ("dend", "basal", INPUT),
                ("apic", "apical", MEMORY),
            ):
                if len(rows := data.tables["bap"].loc[lambda t, s=start: t["section"].str.startswith(s)]):
                    bap.plot(rows["distance_um"], rows["bap_mv"], ".", color=colour, label=label)
            bap.legend()
        else:
            bap.text(0.5, 0.5, "No step gave a spike", ha="center", transform=bap.transAxes)
        bap.set(xlabel="Distance from the soma (µm)", ylabel="Height (mV)", ylim=(0, None))
        letter(axes, "The soma's voltage", "f-I curve", "The back-propagating spike")


if __name__ == "__main__":
    CurrentSteps.main()
