"""Strategies that draw small circuits from all the parts, some of them faulty."""

import numpy as np
from hypothesis import strategies as st

from dendmem.cells import CHAPTER_2, CHAPTER_3, TWO_STAGE_NMDA, Interneuron, PointNeuron
from dendmem.networks import (
    AllToAll,
    Autaptic,
    ByDistance,
    Change,
    Clamp,
    Current,
    Drive,
    FixedInputs,
    Matrix,
    NearbyInputs,
    NearestNeighbours,
    OrnsteinUhlenbeck,
    Periodic,
    Poisson,
    Population,
    Probability,
    Projection,
    Record,
    ShortTerm,
    Silence,
    SpikeTimes,
    Steps,
    Unstructured,
    Varying,
)

SIZE = 3


def usually(sound, *faulty):
    """A fault is rare, so that most circuits run."""
    return st.integers(0, 49).flatmap(lambda k: st.sampled_from(faulty) if k == 17 else sound)


def amounts(most):
    one = st.integers(0, 20).map(lambda k: most * k / 20)
    return usually(
        one | st.lists(one, min_size=SIZE, max_size=SIZE), -1, np.nan, np.inf, "1", None, [1], [[1], 2]
    )


NAMES = usually(st.sampled_from(["E", "I"]), "X", 0)
INDICES = usually(st.sampled_from([None, 0, [-1, 1], range(2)]), [], 5, 0.5, "all")
PLASTICITY = usually(st.sampled_from([None, ShortTerm(facilitation_ms=50, depression_ms=20)]), 0.2)
RECEPTORS = st.sampled_from(["AMPA", "NMDA", "GABA-A", "GABA-B", TWO_STAGE_NMDA])
RULES = st.sampled_from(
    [
        AllToAll(),
        Probability(0.6),
        FixedInputs(2),
        NearbyInputs(2, 180),
        ByDistance(lambda degrees: 1 + degrees / 90),
        Matrix(np.eye(SIZE)),
    ]
)
TRAINS = st.one_of(
    st.builds(Poisson, amounts(900), amounts(20)),
    st.builds(Periodic, amounts(200), amounts(10), st.just(30)),
    st.builds(Steps, st.lists(amounts(300), min_size=1, max_size=1), st.just(25)),
    st.builds(SpikeTimes, usually(st.lists(st.integers(0, 50), max_size=3), 5, [-1])),
    st.just(Varying([0, 40], [0, 600])),
)
ELECTRODES = st.one_of(
    st.builds(Current, amounts(0.02), amounts(20)),
    st.builds(OrnsteinUhlenbeck, amounts(0.01), amounts(0.01), st.just(3)),
    st.builds(Clamp, st.just([30, 35]), st.sampled_from([[-60, 0], [-80, 1000]])),
)


def targets(population):
    places = [*["soma", "sites", 0, [1, 0]] * 3, "dendrites"] if population == "E" else ["soma"]
    return usually(st.sampled_from(places), "apical", 99, "tuft", [0, 0], 1.5)


@st.composite
def parts(draw):
    name = draw(NAMES)
    target = draw(targets(name))
    weight = amounts(0.2) if target in ("soma", 0) else st.just(0.1)
    synapses = st.tuples(usually(RECEPTORS, "GABA", None), weight) | st.just(
        ({"AMPA": 0.1, "NMDA": 0.2}, None)
    )
    receptor, weight_ns = (None, None) if target != "dendrites" and draw(st.booleans()) else draw(synapses)
    common = {"receptor": st.just(receptor), "weight_ns": st.just(weight_ns), "target": st.just(target)}
    amount = st.fixed_dictionaries({"scale": amounts(2)}) | st.fixed_dictionaries({"to": amounts(1e-4)})
    own = ["AMPA"] if target == "soma" else ["NMDA", "KIR"]
    where = {"population": name, "target": target, "cells": draw(INDICES)}
    return draw(
        st.one_of(
            st.builds(
                Projection,
                NAMES,
                st.just(name),
                RULES,
                plasticity=PLASTICITY,
                self_connections=st.booleans(),
                delay_ms=usually(st.sampled_from([1, [1, 2, 3]]), 0),
                **common,
            ),
            st.builds(
                Drive,
                st.just(name),
                TRAINS,
                plasticity=PLASTICITY,
                cells=INDICES,
                shared=st.booleans(),
                **common,
            ),
            st.builds(Drive, st.just(name), ELECTRODES, cells=INDICES),
            st.builds(
                lambda what, at_ms, ramp_ms, how: Change(what, at_ms, ramp_ms=ramp_ms, **how, **where),
                st.sampled_from([*own, *own, "g_pas"]),
                amounts(30),
                st.sampled_from([0, 0.5]),
                amount,
            ),
            st.builds(
                Change,
                usually(st.sampled_from(["NMDA", "KIR"]), "NMAD"),
                st.integers(0, 45),
                scale=st.just(0.5),
            ),
            st.builds(Silence, st.just(name), amounts(10), st.just(20), cells=INDICES),
            st.builds(
                Record,
                usually(
                    st.sampled_from(["v", "v", "g_pas", *(f"{kind}.{x}" for kind in own for x in "gis")]),
                    "NMDA",
                    1,
                ),
                every_ms=st.sampled_from([1, 2.5]),
                **{key: st.just(value) for key, value in where.items()},
            ),
        )
    )


@st.composite
def part_lists(draw):
    cells = CHAPTER_2.resized(3), CHAPTER_3.resized(2)
    dendritic = draw(st.sampled_from([*cells, *(cell.lumped() for cell in cells)]))
    point = draw(st.sampled_from([Interneuron(), PointNeuron(adaptation_ns=3)]))
    site_rules = draw(
        st.lists(st.sampled_from([Autaptic(), NearestNeighbours(), Unstructured(2, True)]), max_size=1)
    )
    return [
        Population("E", dendritic, draw(usually(st.just(SIZE), 0, 2.5))),
        Population("I", point, SIZE, varied={"tonic_pa": [700, 800, 900]}),
        Drive("E", Poisson(200)),
        *(Projection("E", "E", rule, target="sites") for rule in site_rules),
        *draw(st.lists(parts(), min_size=2, max_size=7)),
    ]
