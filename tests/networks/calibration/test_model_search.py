from types import SimpleNamespace

import numpy as np

from dendmem.cells import PublishedCell, read_model
from dendmem.cells.published.places import Candidates
from dendmem.networks.calibration.model_search import KIR_MARGIN, ModelSearch, first_guess


class PausesAfterABurst(ModelSearch):
    """Sites with under 50 nS of KIR go up at once, and by 200 ms the pause has let all of them fall."""

    def simulate(self, circuits, duration_ms, windows_ms):
        kirs_ns = [circuit.populations["cells"].cell.calibration.column("kir_ns") for circuit in circuits]
        return [
            SimpleNamespace(up=np.array([(kir_ns < 50) & (end < 200) for _, end in windows_ms]))
            for kir_ns in kirs_ns
        ]


def test_a_site_that_only_fell_with_the_whole_loop_has_not_stayed_down():
    model = read_model("synthetic")
    search = PausesAfterABurst(
        PublishedCell(model, first_guess(model, Candidates(model).choose(3, 0), 100)), print
    )
    search.set_sites(nmda_ns=np.full(3, 10.0), kir_ns=np.full(3, 35.0))
    search.find_kir()
    np.testing.assert_allclose(search.found.column("kir_ns"), KIR_MARGIN * 52, rtol=0.04)
