"""Calibrate published models from nothing, put each calibration to the test, and print the guide's tables.

python benchmarks/published_cells.py [--allen] [--figure FILE.png] [MODEL.toml ...]
"""

import argparse
import importlib.util
import json
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd

from dendmem import InputError
from dendmem.protocols import Autapse
from dendmem.protocols.capacity import distinct_rates_hz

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


def reduced_segments(autapse: Autapse) -> int | str:
    try:
        return replace(autapse, dendrites="reduced").source.reduction.segments
    except InputError:
        return "refused"


def rows(path: Path, figure: Path | None) -> tuple[dict, dict]:
    """Its memory, and the price of it."""
    with tempfile.TemporaryDirectory() as scratch:
        autapse = Autapse(model=path, calibration=Path(scratch, "calibration.json"))
        found = autapse.source.calibration
        data = autapse.measure()
        if figure:
            autapse.save_figure(data, figure, overwrite=True)
        rates_hz = distinct_rates_hz(data.table)
        memory = {
            "cell": found.morphology,
            "levels": len(rates_hz),
            "lowest (Hz)": rates_hz[0],
            "highest (Hz)": rates_hz[-1],
            "levels at half the step": levels(replace(autapse, dt=autapse.dt / 2)),
            "levels without KIR": levels(autapse.updated({"cell": {"g_kir": 0}})),
            "segments": autapse.given.segments,
            "segments when reduced": reduced_segments(autapse),
        }
    price = found.price
    cost = {
        "cell": found.morphology,
        "input resistance before (MΩ)": price.before.input_mohm,
        "input resistance after (MΩ)": price.after.input_mohm,
        "rheobase before (pA)": price.before.rheobase_pa,
        "rheobase after (pA)": price.after.rheobase_pa,
        "tonic current (pA)": price.added_pa,
        "most NMDA at a site (nS)": found.column("nmda_ns").max(),
        "most KIR at a site (mS/cm²)": max(price.kir_ms_cm2),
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
    parser.add_argument("models", nargs="*", type=Path, help="model files, or `synthetic`")
    parser.add_argument("--allen", action="store_true", help="add five Allen cells; needs the extra `test`")
    parser.add_argument("--figure", type=Path, help="save the figure of the Allen Scnn1a cell")
    given = parser.parse_args()
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(mp_context=spawn, max_tasks_per_child=1) as pool,
    ):
        paths = [*given.models, *(allen_model_files(Path(folder)) if given.allen else [])]
        figures = [given.figure if path.stem == "Scnn1a" else None for path in paths]
        for column in zip(*pool.map(rows, paths, figures), strict=True):
            print_table(pd.DataFrame(column))
