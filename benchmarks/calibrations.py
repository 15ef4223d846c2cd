"""Calibrate real cells from nothing, with and without a limit on KIR, and print the guides' tables.

python benchmarks/calibrations.py [--allen] [--figure FILE.png] [MODEL.toml | CELL.swc ...]
"""

import argparse
import importlib.util
import json
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd

from dendmem.errors import CalibrationError
from dendmem.protocols import Autapse
from dendmem.protocols.capacity import distinct_rates_hz

LIMITS = (5, 25, 50)  # mS/cm²
ALLEN = {  # the fits and morphologies of the Allen Cell Types Database that PyPI's bmtk ships
    "Scnn1a": (472363762, "Scnn1a_473845048"),
    "Nr5a1": (473863035, "Nr5a1_471087815"),
    "Rorb": (473863510, "Rorb_325404214"),
    "Pvalb-472912177": (472912177, "Pvalb_470522102"),
    "Pvalb-473862421": (473862421, "Pvalb_469628681"),
}


def allen_model_files(folder: Path) -> list[Path]:
    data = Path(importlib.util.find_spec("bmtk").origin).parent / "utils/scripts/bionet"
    for name, (fit, morphology) in ALLEN.items():
        keys = {
            "mechanisms": data / "mechanisms/modfiles",
            "allen_fit": data / f"biophysical_neuron_models/{fit}_fit.json",
            "morphology": data / f"morphologies/{morphology}_m.swc",
        }
        (folder / f"{name}.toml").write_text(
            "".join(f"{key} = {json.dumps(str(path))}\n" for key, path in keys.items())
        )
    return [folder / f"{name}.toml" for name in ALLEN]


def levels(autapse: Autapse) -> int:
    return len(distinct_rates_hz(autapse.measure().table))


def levels_within(autapse: Autapse) -> int:
    """The levels that a calibration has confirmed, which may be none."""
    try:
        return autapse.site_count
    except CalibrationError:
        return 0


def rows(path: Path, figure: Path | None) -> tuple[dict, dict]:
    """Its memory, and the price of it."""
    cell = {"model" if path.suffix in (".toml", "") else "morphology": path}
    with tempfile.TemporaryDirectory() as scratch:
        autapse = Autapse(**cell, calibration=Path(scratch, "calibration.json"))
        autapse.given  # noqa: B018 (reading and compiling are not timed)
        start = time.monotonic()
        found = autapse.source.calibration
        seconds = time.monotonic() - start
        if figure:
            autapse.save_figure(autapse.measure(), figure, overwrite=True)
        limited = (
            replace(autapse, kir_limit=kir, calibration=Path(scratch, f"{kir}.json")) for kir in LIMITS
        )
        freely = replace(autapse, kir_limit=LIMITS[-1], sites=8, calibration=Path(scratch, "freely.json"))
        memory = {
            "cell": found.morphology,
            **{f"levels at {one.kir_limit:g}": levels_within(one) for one in limited},
            f"at {LIMITS[-1]}, with --sites 8": levels_within(freely),
            "without a limit": len(found.sites),
            "lowest (Hz)": found.sites[0].level_hz,
            "highest (Hz)": found.sites[-1].level_hz,
            "levels at half the step": levels(replace(autapse, dt=autapse.dt / 2)),
            "calibration (s)": seconds,
        }
    price = found.price
    cost = {
        "cell": found.morphology,
        "most KIR (mS/cm²)": max(price.kir_ms_cm2),
        "most synapses": found.column("nmda_ns").max(),
        "most in a µm": f"{max(found.column('nmda_ns') / found.column('length_um')):.1f}",
        "input resistance before (MΩ)": price.before.input_mohm,
        "after (MΩ)": price.after.input_mohm,
        "rheobase before (pA)": price.before.rheobase_pa,
        "after (pA)": price.after.rheobase_pa,
        "tonic current (pA)": price.added_pa,
    }
    return memory, cost


def print_table(table: pd.DataFrame) -> None:
    print("\n|", " | ".join(table), "|\n" + "|---" * table.shape[1] + "|")
    for row in table.itertuples(index=False):
        print(
            "|", " | ".join(f"{value:.0f}" if isinstance(value, float) else str(value) for value in row), "|"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*", type=Path, help="model files, morphologies, or `synthetic`")
    parser.add_argument("--allen", action="store_true", help="add five Allen cells; needs the extra `test`")
    parser.add_argument("--figure", type=Path, help="save the figure of the Allen Scnn1a cell")
    given = parser.parse_args()
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, mp_context=spawn, max_tasks_per_child=1) as pool,
    ):
        paths = [*given.cells, *(allen_model_files(Path(folder)) if given.allen else [])]
        figures = [given.figure if path.stem == "Scnn1a" else None for path in paths]
        for column in zip(*pool.map(rows, paths, figures), strict=True):
            print_table(pd.DataFrame(column))
