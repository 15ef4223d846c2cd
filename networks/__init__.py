"""Wiring and stimuli as plain data, and the one simulator that runs them."""

from dendmem.networks.calibrated import calibrated_cell
from dendmem.networks.network import Network
from dendmem.networks.recording import Recording
from dendmem.networks.simulator import simulate
from dendmem.networks.solver import Solver
from dendmem.networks.stimuli import Periodic, Poisson, Pulse, Steps, Train
from dendmem.networks.wiring import (
    AllToAllWiring,
    AutapseWiring,
    MatrixWiring,
    RingWiring,
    Unconnected,
    UnstructuredWiring,
    Wiring,
)

__all__ = [
    "AllToAllWiring",
    "AutapseWiring",
    "MatrixWiring",
    "Network",
    "Periodic",
    "Poisson",
    "Pulse",
    "Recording",
    "RingWiring",
    "Solver",
    "Steps",
    "Train",
    "Unconnected",
    "UnstructuredWiring",
    "Wiring",
    "calibrated_cell",
    "simulate",
]
