"""Short ways to write the circuits that many tests need."""

from dendmem.networks import Circuit, Drive, Population, Projection, Solver, simulate


def network(cell, rule, trains=(), cells=1, trial=0):
    """One population whose sites a rule makes, with the random streams of the papers' protocols."""
    return Circuit(
        Population("cells", cell, cells),
        Projection("cells", "cells", rule, target="sites"),
        [Drive("cells", train, shared=True, name=f"train {k}") for k, train in enumerate(trains)],
        trial=trial,
    )


def solver_for(engine, **values):
    """With "arrays" the kernel solves what it can. With an engine's name, every cell is built of sections."""
    return Solver(engine=engine.replace("arrays", "neuron"), arrays=engine == "arrays", **values)


def run(*parts, ms=100, dt=0.05, engine="arrays", **options):
    return simulate([Circuit(parts)], ms, solver_for(engine, dt=dt), label=None, **options)[0]


def trace(*parts, **options):
    """The first column of the one variable that is recorded."""
    [table] = run(*parts, **options).traces.values()
    return table.iloc[:, 0]


def assert_same(first, second):
    """To the bit, in all that was recorded, with the populations and columns in any order."""
    assert first.populations.keys() == second.populations.keys()
    for name in first.populations:
        one = first[name]
        other = second[name]
        assert one.spikes.equals(other.spikes)
        assert (one.mean_mv == other.mean_mv).all()
        assert (one.site_mv == other.site_mv).all()
        assert one.traces.keys() == other.traces.keys()
        for variable, table in one.traces.items():
            assert table.sort_index(axis=1).equals(other.traces[variable].sort_index(axis=1))
