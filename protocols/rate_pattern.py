"""The rate network holds a picture or a table that it has never seen."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, InputError, parameter
from dendmem.claims import FITTED, TREND
from dendmem.figures import INPUT, MEMORY, letter, panels
from dendmem.io.patterns import is_picture, scaled
from dendmem.progress import note
from dendmem.protocols.framework.pattern_input import PatternInput
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.pattern_base import RANK, RatePatternProtocol, memory_table
from dendmem.theory.xu.pattern import (
    MAX_NEURONS,
    PAPER_NEURONS,
    Period,
    check_size,
    distortion_percent,
    fidelity,
)
from dendmem.theory.xu.pattern_forecast import best_peak_hz, forecast
from dendmem.theory.xu.pattern_inputs import (
    PAPER_PEAK_HZ,
    RAMP_NEURONS,
    cloud,
    perfect_line,
    resampled,
    room_below_line_hz,
)
from dendmem.theory.xu.pattern_wiring import PatternWiring

HELD_FIDELITY = 0.95
_RAMP_HEADROOM = 0.99  # the pattern stays just below the ramp's end


@dataclass(frozen=True, kw_only=True)
class RatePattern(PatternInput, RatePatternProtocol):
    """A rate network of 2,500 neurons stores a novel pattern, or your picture (Xu 2024, Fig 3.2).

    Each pixel or value is the input of one neuron. The default pattern is a generated cloud.
    """

    name: ClassVar[str] = "rate-pattern"
    presets: ClassVar[dict[str, dict[str, Any]]] = {"ramp": {"ramp": True}}

    neurons: int | None = parameter(
        None, "A picture is cut down to this many pixels; by default 2,500", at_least=4, at_most=MAX_NEURONS
    )
    peak: float | None = parameter(
        None,
        "Scale the pattern from 0 to this; by default one that holds it",
        "Hz",
        at_least=1e-6,
        at_most=1e4,
    )
    ramp: bool = parameter(False, "Add 1,750 neurons with a linear input, which removes the distortion")
    noise_hz: float = parameter(
        0.0, "SD of the noise that each ms of the delay adds", "Hz", at_least=0, at_most=100
    )
    wiring: PatternWiring = PatternWiring()
    seed: int = parameter(0, "Seed of the cloud, the wiring and the noise", at_least=0)

    def check(self) -> None:
        super().check()
        if self.input and self.neurons and not is_picture(self.input):
            raise InputError("A table has one neuron for each value. Leave out --neurons.")
        if self.ramp and self.wiring != PatternWiring():
            raise InputError("The ramp is tuned to uniform wiring. Leave out --ramp or the --wiring options.")

    def pattern(self) -> tuple[np.ndarray, str]:
        """Give the pattern's values, one for each neuron, and a description of where they came from."""
        neurons = self.neurons or PAPER_NEURONS
        if self.input is None:
            values = cloud(self.seed, math.isqrt(neurons))
            return values, f"a generated cloud of {_size(values)} pixels"
        original = self._read_input[0]
        values = resampled(original, neurons) if is_picture(self.input) else original
        change = "" if values is original else f", resampled from {_size(original)} (see --neurons)"
        return values, f"{self.input.name}, {_size(values)} values{change}"

    def chosen_peak(self, values: np.ndarray) -> tuple[float, str]:
        """Choose the input's peak in Hz, and give the reason for the choice."""
        if self.peak is not None:
            return self.peak, "as given"
        if self.ramp:
            return _RAMP_HEADROOM * room_below_line_hz(self.model, RAMP_NEURONS), "just below the ramp's end"
        if self.input is None and self.model == type(self.model)():
            return PAPER_PEAK_HZ, "the paper's"
        if (found := best_peak_hz(self.model, values)) is None:
            return self.model.t_up, "t_up, because the search found none that gives a graded memory"
        return found, "found by a search for the most faithful memory"

    def measure(self) -> Data:
        values, origin = self.pattern()
        ramp_hz = perfect_line(self.model, RAMP_NEURONS) if self.ramp else np.empty(0)
        is_varied = bool(self.noise_hz) or self.wiring != PatternWiring()
        check_size(values.size + ramp_hz.size, weighted=is_varied)
        peak, reason = self.chosen_peak(values)
        pattern_hz = scaled(values, peak)
        input_hz = np.concatenate([pattern_hz.ravel(), ramp_hz])
        options = self.wired(self.wiring, values.shape, self.seed)
        if self.ramp:  # only the ramp's neurons hold dendrites up, however many the pattern has
            options["beta_hz"] = self.model.beta

        errors = forecast(self.model, input_hz, self.model.beta if self.ramp else None).errors()
        scope = "With uniform wiring and no noise, the" if is_varied else "The"
        for name, extent in errors.items():
            note(f"{scope} theory expects {name}: {extent}.")
        memory = memory_table(pattern_hz, self.present(input_hz, noise_hz=self.noise_hz, **options)[-1])
        held_hz = memory["dendritic_hz"].to_numpy()
        score = fidelity(pattern_hz, held_hz)
        outcome = {
            "pattern": origin,
            "peak_hz": peak,
            "peak_reason": reason,
            "outcome": _outcome(held_hz, score),
            "correlation": score,
            "distortion_percent": distortion_percent(pattern_hz, held_hz),
            "expected_errors": ", ".join(errors) or "none",
        }
        return Data({"memory": memory, "outcome": pd.DataFrame([outcome])}, traces={"input_hz": pattern_hz})

    def summarise(self, data: Data) -> str:
        run = data.tables["outcome"].iloc[0]
        scores = (
            f"correlation {run.correlation:.4f}, largest error {run.distortion_percent:.2f}% "
            f"of its peak of {data.table['dendritic_hz'].max():.3g} Hz."
        )
        advice = "Try a higher --peak, or none." if self.ramp else "Try another --peak, or --ramp."
        verdict = {
            "lost": f"The memory was lost: no dendrite is up at the end of the delay. {advice}",
            "flat": f"The pattern was lost: every neuron holds the same rate. {advice}",
            "distorted": f"The memory is distorted: {scores}",
            "held": f"The memory is held: {scores}",
        }[run.outcome]
        return f"Input: {run.pattern}.\nPeak: {run.peak_hz:.4g} Hz, {run.peak_reason}.\n{verdict}"

    @unless_silent("dendritic_hz")
    def claims(self, data: Data) -> list[Claim]:
        run = data.tables["outcome"].iloc[0]
        table = data.table
        if self.ramp:
            source = "Xu 2024, section 3.3.2.2"
            return [
                Claim.at_most(
                    "With the ramp the memory is undistorted",
                    source,
                    run.distortion_percent,
                    1,
                    "%",
                    kind=TREND,
                ),
                Claim.at_most(
                    "The pattern's neurons drive no dendrite",
                    source,
                    table["out_degree"].max(),
                    0,
                    kind=TREND,
                ),
            ]
        source = "Xu 2024, Fig 3.2"
        input_hz = table["input_hz"].to_numpy()
        cued, _, later = self.present(input_hz, Period(10 * self.delay_ms))
        drift_hz = np.abs(later.rate_hz - table["memory_hz"]).max()
        return [
            Claim.at_least(
                "The memory resembles the input (Pearson)", source, run.correlation, 0.99, kind=TREND
            ),
            Claim.between("It is slightly distorted", source, run.distortion_percent, 1, 15, "%", kind=TREND),
            Claim.at_most("It is unchanged ten delays later", source, drift_hz, 1e-6, "Hz", kind=TREND),
            Claim.matches(
                "The highest rate during the cue is T_u",
                "Xu 2024, Appendix C",
                cued.rate_hz.max(),
                self.model.t_up,
                "Hz",
                percent=0.5,
                kind=FITTED,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        pattern_hz = data.traces["input_hz"]
        table = data.table
        outcome = data.tables["outcome"]["outcome"].iloc[0]
        memory_hz = table["memory_hz"].to_numpy()
        # A lost memory gets the input's scale, on which its decayed residue cannot show.
        tops_hz = pattern_hz.max(), memory_hz.max() if outcome != "lost" else pattern_hz.max()
        axes = panels(figure, 2, 2)
        figure.set_size_inches(8, 5.6)  # room for the colour bars
        order = np.argsort(-pattern_hz, axis=None)
        for column, (values, colour) in enumerate(((pattern_hz.ravel(), INPUT), (memory_hz, MEMORY))):
            above = axes[column]
            below = axes[column + 2]
            top = tops_hz[column]
            limits = (-0.03 * top, 1.05 * top)
            if pattern_hz.ndim == 2:
                image = above.imshow(values.reshape(pattern_hz.shape), "gray", vmin=0, vmax=top)
                figure.colorbar(image, label="Rate (Hz)")
                is_strip = max(pattern_hz.shape) > 4 * min(pattern_hz.shape)
                above.set(xlabel="Column", ylabel="Row", aspect="auto" if is_strip else "equal")
            else:
                above.plot(values, color=colour)
                above.set(xlabel="Neuron", ylabel="Rate (Hz)", ylim=limits)
            below.plot(values[order], color=colour)
            below.set(xlabel=RANK, ylabel="Rate (Hz)", ylim=limits)
        letter(axes, "Input", f"Memory: {outcome}", "Input, ranked", "Memory, in the same order")


def _outcome(held_hz: np.ndarray, score: float) -> str:
    if np.ptp(held_hz) == 0:
        return "flat" if held_hz.any() else "lost"
    return "held" if score >= HELD_FIDELITY else "distorted"


def _size(values: np.ndarray) -> str:
    return " × ".join(f"{length:,}" for length in values.shape)


if __name__ == "__main__":
    RatePattern.main()
