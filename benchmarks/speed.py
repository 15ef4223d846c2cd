"""CPU time of Fig 3.8's network in each simulator, at equal accuracy.

Each contender takes the longest step at which its mean memory rate is within 4% of the converged one.
They then run in turn, several times, each in a process of its own.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from contender import WINDOW_MS, networks

from dendmem.cells import CHAPTER_3
from dendmem.networks import Drive, Projection
from dendmem.seeds import Streams

HERE = Path(__file__).parent
STEPS_MS = [0.25 / k for k in (1, 2, 3, 4, 6, 8, 12, 20)]
TOLERANCE = 0.04
NAMES = {
    "plain": "plain NEURON",
    "neuron": "sections, --engine neuron",
    "sections": "sections, --engine coreneuron",
    "lumped": "lumped, in arrays",
    "brian2": "Brian2 cpp_standalone",
}


def export(path: Path, trials: int) -> None:
    """The wiring, conductances and input spikes that dendmem draws, as one network of all the trials."""
    rows = []
    for network in networks(CHAPTER_3, trials):
        first = network.trial * network.size
        for cell in range(network.size):
            streams = Streams(0, network.trial, cell)
            pre, _ = network.all(Projection)[0].rule.inputs(
                cell, (network.size,) * 2, streams.generator("wiring")
            )
            cue_ms = network.all(Drive)[0].train.times_ms(cell, streams.generator("train 0"))
            own = [np.full(len(values), first + cell) for values in (pre, cue_ms)]
            rows.append([first + pre, *CHAPTER_3.conductances(len(pre), streams), cue_ms, *own])
    names = ("pre", "g_nmda", "g_kir", "cue_ms", "post", "cue_cells")
    columns = dict(zip(names, map(np.concatenate, zip(*rows, strict=True)), strict=True))
    np.savez(path, cells=len(rows), window_ms=WINDOW_MS, **columns)


def main(options: argparse.Namespace, scratch: Path) -> None:
    export(scratch / "networks.npz", options.trials)

    def run(kind: str, dt: float) -> dict:
        command = [sys.executable, HERE / "contender.py", kind, dt, options.trials]
        if kind == "brian2":
            command = [
                options.brian2_python,
                HERE / "in_brian2.py",
                scratch / "networks.npz",
                dt,
                scratch / "b",
            ]
        printed = subprocess.run(
            list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True
        ).stdout
        result = {"contender": NAMES[kind], "dt_ms": dt, **json.loads(printed.splitlines()[-1])}
        print(*(f"{v:.4g}" if isinstance(v, float) else v for v in result.values()), file=sys.stderr)
        return result

    converged_hz = run("lumped", STEPS_MS[-1])["rate_hz"]
    has_brian2 = (
        subprocess.run([options.brian2_python, "-c", "import brian2"], capture_output=True).returncode == 0
    )
    if not has_brian2:
        print("Brian2 is left out: install the brian2 extra, or use `make benchmark`.", file=sys.stderr)
    first = {}
    for kind in list(NAMES)[: None if has_brian2 else -1]:
        for dt in STEPS_MS:
            first[kind] = run(kind, dt)
            if abs(first[kind]["rate_hz"] / converged_hz - 1) <= TOLERANCE:
                break
    later = [run(kind, first[kind]["dt_ms"]) for _ in range(options.rounds - 1) for kind in first]
    table = pd.DataFrame([*first.values(), *later]).groupby("contender", sort=False).median()
    table["error_percent"] = 100 * (table["rate_hz"] / converged_hz - 1)
    table["ns_a_step"] = 1e9 * table["run_s"] * table["dt_ms"] / (WINDOW_MS[1] * 840 * options.trials)
    total_s = table["run_s"] + table["set_up_s"]
    for rival in {"plain", "brian2"} & set(first):
        table[f"times_faster_than_{rival}"] = total_s[NAMES[rival]] / total_s
    print(f"Converged rate: {converged_hz:.1f} Hz\n{table.to_string(float_format='{:.3g}'.format)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--brian2-python", default=sys.executable, help="a Python that has Brian2")
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--rounds", type=int, default=3)
    with tempfile.TemporaryDirectory() as folder:
        main(parser.parse_args(), Path(folder))
