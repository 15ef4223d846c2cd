import numpy as np
import pytest

from dendmem.cells.blueprint import SectionPlan, build_sections
from dendmem.cells.nodes import Nodes
from dendmem.cells.reduction.strings import strung
from dendmem.cells.sections import Sections


def random_cylinders(rng, count, decades):
    """Mostly chains, whose areas and resistances spread over so many decades."""
    plans = []
    for k in range(count):
        size_um = 10 ** (1.75 - rng.uniform(0, decades / 2))
        leaks = k == 0 or rng.random() < 0.9
        values = {"diam": size_um, "cm": rng.uniform(1, 3)} | (
            {"g_pas": rng.uniform(1e-5, 1e-3)} if leaks else {}
        )
        plans.append(
            SectionPlan(
                group="dend",
                parent=k - 1 if k == 0 or rng.random() < 0.8 else int(rng.integers(k)),
                parent_x=0.5,
                length_um=size_um,
                resistivity=size_um * 10 ** (4.5 - rng.uniform(0, decades / 2)),
                mechanisms=["pas"] if leaks else [],
                values=values,
            )
        )
    return plans


def built(plans):
    build_sections(tuple(plans), -70, sections := Sections("Tree"))
    return Nodes.of(sections.all)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("decades", "share"), [(2, 0.85), (7, 1)])
def test_neuron_makes_the_same_circuit_of_fewer_nodes(seed, decades, share):
    rng = np.random.default_rng(seed)
    plans = random_cylinders(rng, 40, decades)
    apart = [0, *rng.choice(np.arange(1, 40), 4, replace=False)]
    strings, index = strung(plans, set(range(40)) - set(apart))
    before = built(plans)
    after = built(strings)
    assert len(after.x) < share * len(before.x)
    assert all(strings[index[k]].nseg == 1 for k in apart)
    for name in ("area_um2", "capacitance_pf", "membrane_ns"):
        np.testing.assert_allclose(*(np.sort(getattr(n, name))[-40:] for n in (after, before)), rtol=1e-5)
    for frequency_hz in 0, 300:
        np.testing.assert_allclose(
            after.impedance_gohm([after.at(index[k], 0.5) for k in apart], frequency_hz),
            before.impedance_gohm([before.at(k, 0.5) for k in apart], frequency_hz),
            rtol=1e-4,
        )
