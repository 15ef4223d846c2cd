"""Wall time of three cortical networks in dendmem and in Brian2's C++ mode, at the same step.

That is Brian2's longest step at which the rates of both populations are within 5% of the converged ones. The
simulators run in turn, several times, each in a process of its own. Set-up is counted, and compiling is not.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from cortical_networks import DENDRITIC, DURATION_MS, SETTLE_MS, SITES, network

HERE = Path(__file__).parent
KINDS = ("point", "dendritic", "pooled")
SIMULATORS = ("Brian2", "arrays", "sections")
STEPS_MS = (0.5, 0.25, 0.125, 0.1, 0.05, 0.025)
CONVERGED_MS = 0.0125
TOLERANCE = 0.05


def export(kind: str, path: Path) -> None:
    """The connections that dendmem draws. A site is numbered through the whole population."""
    table = network(kind).connections()
    table["target"] = (table["target"] * SITES + table["site"]).fillna(table["target"]).astype(int)
    pairs = {name: rows[["source", "target"]].to_numpy().T for name, rows in table.groupby("projection")}
    site_weight = DENDRITIC.g_nmda / (25 if kind == "pooled" else 1)
    np.savez(path, kind=kind, window_ms=(SETTLE_MS, DURATION_MS), site_weight=site_weight, **pairs)


def compare(kind: str, options: argparse.Namespace, scratch: Path) -> pd.DataFrame:
    export(kind, scratch / "network.npz")

    def run(simulator: str, dt: float) -> dict:
        command = [sys.executable, HERE / "cortical_networks.py", kind, dt, simulator]
        if simulator == "Brian2":
            command = [
                options.brian2_python,
                HERE / "cortical_in_brian2.py",
                scratch / "network.npz",
                dt,
                scratch / kind,
            ]
        printed = subprocess.run(
            list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True
        ).stdout
        result = {
            "network": kind,
            "simulator": simulator,
            "dt_ms": dt,
            **json.loads(printed.splitlines()[-1]),
        }
        print(*(f"{v:.4g}" if isinstance(v, float) else v for v in result.values()), file=sys.stderr)
        return result

    converged = run("arrays", CONVERGED_MS)
    for dt in STEPS_MS:
        found = run("Brian2", dt)
        if all(abs(found[rate] / converged[rate] - 1) <= TOLERANCE for rate in ("E_hz", "I_hz")):
            break
    timed = pd.DataFrame([run(simulator, dt) for _ in range(options.rounds) for simulator in SIMULATORS])
    table = timed.groupby(["network", "simulator", "dt_ms"], sort=False).median()
    for rate in ("E_hz", "I_hz"):
        table[f"{rate[0]}_error_percent"] = 100 * (table[rate] / converged[rate] - 1)
    brian2_s = table.xs("Brian2", level="simulator")["seconds"].item()
    return table.assign(times_faster_than_brian2=brian2_s / table["seconds"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS)
    parser.add_argument("--brian2-python", default=sys.executable, help="a Python that has Brian2")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tables = [compare(kind, given, Path(folder)) for kind in given.kinds]
    print(pd.concat(tables).to_string(float_format="{:.3g}".format))
