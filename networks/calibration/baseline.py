"""Checking that a changed cell of the dissertation suits the cortical regime's fitted input."""

from dendmem.errors import InputError
from dendmem.networks.circuit import Circuit
from dendmem.networks.cortical import BACKGROUND_FROM_MS, CorticalRegime
from dendmem.networks.engine.simulator import simulate
from dendmem.networks.parts import Projection
from dendmem.networks.population import Population
from dendmem.networks.site_rules import OpenLoop
from dendmem.networks.solver import Solver

BASELINE_HZ = (0.5, 10.0)
CELLS = 16
WATCHED_MS = 2000.0


def check_baseline(regime: CorticalRegime) -> None:
    """Refuse a cell that the background alone leaves silent, or drives as fast as a memory would."""
    unconnected = Circuit(
        Population("E", regime.cell, CELLS),
        Projection("E", "E", OpenLoop([1.0] * regime.cell.usual_sites), target="sites"),
        regime.background(),
    )
    end_ms = BACKGROUND_FROM_MS + WATCHED_MS
    [run] = simulate([unconnected], end_ms, Solver(dt=0.1, engine="neuron"), label=None)
    rate_hz = run.rate_hz(BACKGROUND_FROM_MS, end_ms).mean()
    least_hz, most_hz = BASELINE_HZ
    if not least_hz <= rate_hz <= most_hz:
        raise InputError(
            f"Under the cortical regime's background this cell fires at {rate_hz:.3g} Hz, and a baseline "
            f"must be {least_hz:g} to {most_hz:g} Hz. That input was fitted for a modified cell of the "
            "dissertation. Leave the cell out, or give a changed copy of `cortical_regime().cell`."
        )
