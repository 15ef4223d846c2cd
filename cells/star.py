"""A simple cell as plain numbers, which the simulator solves in arrays without making its sections."""

from typing import NamedTuple

import numpy as np


class StarValues(NamedTuple):
    """The numbers of which a star has one. Its dendrites have the soma's membrane, on a share of its area."""

    soma_um2: float
    soma_nf: float
    soma_leak_us: float
    e_leak: float
    tonic_na: float
    cue_us: float
    start_mv: float
    threshold_mv: float
    reset_mv: float
    peak_mv: float
    width_ms: float
    refractory_ms: float  # after the spike's width
    bap: bool = True
    soma_noise_na: float = 0.0
    shunt_jump_us: float = 0.0  # the adaptation that each spike adds
    shunt_ms: float = 1.0
    shunt_mv: float = 0.0
    shunt_start_us: float = 0.0
    dendrite_share: float = 0.0
    axial_us: float = 0.0  # between the soma and each dendrite
    ampa_us: float = 0.0  # of each dendrite


class Star(NamedTuple):
    """An integrate-and-fire soma and its dendrites of one compartment, with each one's own values."""

    values: StarValues
    nmda_us: np.ndarray
    kir_us: np.ndarray
    start_mv: np.ndarray
