"""The synthetic tree with a spiking, adapting soma. Its values were chosen by eye, and fit no recording."""

from dendmem.cells.cable import Membrane
from dendmem.cells.morphology.synthetic import synthetic_pyramidal
from dendmem.cells.sections import Sections

MEMBRANE = Membrane(e_leak=-72, d_lambda=0.3)
SOMA_S_CM2 = {"g_na": 0.6, "g_k": 0.12, "g_adapt": 0.012}


def spiking_cell() -> Sections:
    """Build the synthetic cell. Its dendrites are passive, so the spike fades as it spreads into them."""
    sections = Sections("Synthetic")
    soma, _ = MEMBRANE.sections(synthetic_pyramidal(), owner=sections)
    soma.sec.insert("dm_spiking")
    for name, density in SOMA_S_CM2.items():
        setattr(soma.dm_spiking, name, density)
    return sections
