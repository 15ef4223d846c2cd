"""Connections that are drawn and made for a chunk of cells at a time."""

import numpy as np
import pytest
from circuits import run

from dendmem.cells import Interneuron
from dendmem.networks import Current, Drive, Matrix, Population, Projection, Record
from dendmem.networks.engine import wiring


@pytest.mark.parametrize("chunk", [1, 3, 100])
def test_each_cell_has_its_own_inputs_whatever_its_neighbours_in_a_chunk(chunk, monkeypatch):
    monkeypatch.setattr(wiring, "CHUNK_CELLS", chunk)
    factors = np.random.default_rng(0).random((7, 16)) * np.array([[0, 1, 0, 0, 50, 0.01, 0]]).T
    traces = run(
        Population("S", Interneuron(), 16),
        Population("T", Interneuron(), 7),
        Projection("S", "T", Matrix(factors), "NMDA", 0.01),
        Drive("S", Current(20, 5, 5.3)),  # one spike from each, which opens half of the receptors
        Record("NMDA.s", "T"),
        ms=10,
    ).traces
    opened = traces["NMDA.s"].max()
    has_inputs = factors.any(axis=1)
    np.testing.assert_allclose(opened[has_inputs], 0.5, rtol=0.01)
    assert not opened[~has_inputs].any()
