"""Inhibition through GABA-B turns a graded dendrite into a bistable one (after Xu 2024, 2.4)."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

from dendmem.cells import CHAPTER_2
from dendmem.networks import Circuit, Drive, OpenLoop, Periodic, Population, Projection, simulate

rates_hz = np.r_[2:62:4, 58:0:-4]
cell = Population("E", replace(CHAPTER_2, g_kir=0, e_leak=-60, tonic=0), 1)
one_site = Projection("E", "E", OpenLoop([0.15]), target="sites")
sweep = [Drive("E", Periodic(hz, 1000 * k, 1000 * k + 1000, target=0)) for k, hz in enumerate(rates_hz)]
free = Circuit(cell, one_site, sweep)
inhibited = free + Drive("E", Periodic(40), "GABA-B", 0.58, target=0)  # both weights are fitted
windows_ms = [(1000 * k + 500, 1000 * k + 1000) for k in range(30)]
for name, run in zip(
    ("free", "inhibited"), simulate([free, inhibited], 30_000, windows_ms=windows_ms), strict=True
):
    plt.plot(rates_hz, run.mean_mv[:, 0], ".-", label=name)
    gap_mv = run.mean_mv[::-1, 0] - run.mean_mv[:, 0]
    print(f"{name}: the ways up and down differ by over 10 mV at {rates_hz[:15][gap_mv[:15] > 10]} Hz")
plt.gca().set(xlabel="Input, rising and then falling (Hz)", ylabel="Dendrite's mean voltage (mV)")
plt.legend()
plt.savefig("switch.png")
