"""NMDA and KIR on a section of your own: the voltage depends on where the input has been."""

import matplotlib.pyplot as plt
import numpy as np

from dendmem.mechanisms import hoc

h = hoc()  # or, after `nrnivmodl mechanisms`: from neuron import h
dend = h.Section(name="dend").insert("pas").insert("dm_kir")
dend.L = 200
dend.diam = 1
dend.g_pas = 5e-5
dend.e_pas = -80
dend.gmax_dm_kir = 8.6e-4
nmda = h.DmNMDA(dend(0.5))
source = h.NetStim()
rates_hz = np.r_[2:42:2, 40:0:-2]
volts = []
nmda.gmax = 0.012
source.start = 0
source.number = 1e9
connection = h.NetCon(source, nmda, 0, 0, 0.5)
h.finitialize(-80)
for rate_hz in rates_hz:
    source.interval = 1000 / rate_hz
    trace = []
    for _ in range(40_000):  # one second
        h.fadvance()
        trace.append(dend.v)
    volts.append(np.mean(trace[20_000:]))
plt.plot(rates_hz[:20], volts[:20], ">-", rates_hz[20:], volts[20:], "<-")
plt.gca().set(xlabel="Input rate (Hz)", ylabel="Mean voltage (mV)")
plt.legend(["rising", "falling"])
plt.savefig("hysteresis.png")
print(f"At 10 Hz: {volts[4]:.0f} mV on the way up, {volts[-5]:.0f} mV on the way down")
