"""`dendmem reproduce`: every protocol with the papers' parameters, and one page of what holds."""

import os
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from dendmem import DendmemError, InputError, load
from dendmem.cells.morphology import read_morphology
from dendmem.cli.report import Entry, Report
from dendmem.io.csv_text import to_csv
from dendmem.io.run_folder import write_atomically
from dendmem.launcher import is_first_rank, launched_ranks
from dendmem.networks.engine.launch import MAX_RANKS_PER_CORE
from dendmem.protocols import Protocol, find
from dendmem.protocols.framework.catalogue import PAPERS
from dendmem.protocols.framework.command import on_ranks
from dendmem.protocols.framework.options import Parser, as_typed, flag
from dendmem.protocols.sweeps.jobs import Jobs
from dendmem.protocols.sweeps.tasks import task_of

# What --quick leaves out, the longest first. They start first, so that none runs alone at the end.
SLOW = (
    *(
        "rivals",
        "set-size",
        "pool",
        "delay-task.cortical",
        "compte-ring",
        "compte-ring.facilitating",
        "compte-ring.compte",
    ),
    *("delay-task", "compare", "threshold-shift", "ring-precision", "recognition-simulation", "lifetime"),
    *("recognition-simulation.sizes", "autapse.synthetic", "ring-diffusion", "oscillation-network"),
    *("contrast-ring", "ring", "accumulate", "recognition-simulation.noise", "ring-drift.preprint"),
    *("recognition-simulation.redundancy", "plastic-training", "contrast-variants.dynamic", "capacity"),
    *("recognition-perturbed", "oscillation-stairs", "contrast-compartments.high", "oscillation-integrator"),
    *("dose-response", "dose-response.quarter-step", "plateau", "dose-response.strong-cue"),
)
MAX_SEEDS = 100


def reproduce(arguments: Sequence[str]) -> int:
    """Check every paper's results, and write index.html. After a kill, the same command goes on."""
    parser = Parser("dendmem reproduce", reproduce.__doc__)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="leave out the long runs")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="just these runs: NAME, or NAME.PRESET")
    parser.add_argument("--morphology", type=Path, metavar="FILE", help="also run the autapse on this cell")
    parser.add_argument("--seeds", type=int, default=1, metavar="N", help="run random models at N seeds")
    parser.add_argument("--processes", type=int, metavar="N", help="runs at a time; by default one a core")
    parser.add_ranks()
    options = parser.parse_args(arguments)
    limit = MAX_RANKS_PER_CORE * _cores()
    if options.processes is not None and not 1 <= options.processes <= limit:
        raise InputError(f"--processes is {options.processes}, but must be 1 to {limit} here.")
    if not 1 <= options.seeds <= MAX_SEEDS:
        raise InputError(f"--seeds is {options.seeds}, but must be 1 to {MAX_SEEDS}.")

    every = _runs()
    if unknown := sorted(set(options.only or ()) - set(every)):
        raise InputError(
            f"There is no run {unknown[0]!r}. --only takes NAME or NAME.PRESET; see `dendmem list`."
        )
    names = options.only or [name for name in every if not (options.quick and name in SLOW)]
    runs = {name: every[name] for name in names}
    if options.morphology:
        tree = read_morphology(options.morphology)
        autapse = find("autapse")().updated({"morphology": options.morphology})
        runs[f"autapse.{tree.fingerprint[:8]}"] = ("Your own cell", autapse)
    jobs = Jobs(options.out, "reproduce.json", {}, ("claims.csv", "index.html"))
    left_out = [name for name in every if name not in runs]
    return on_ranks(
        options.ranks, partial(_run, jobs, runs, left_out, options.processes, options.seeds), uses_mpi=False
    )


def _run(
    jobs: Jobs, runs: dict[str, tuple[str, Protocol]], left_out: list[str], processes: int | None, seeds: int
) -> int:
    start = time.monotonic()
    order = sorted(runs, key=lambda name: SLOW.index(name) if name in SLOW else len(SLOW))
    processes = processes or (_cores() if launched_ranks() == 1 else 1)
    repeats = {name: _at_other_seeds(name, runs[name][1], seeds) for name in order}
    queue = {
        run: protocol for name in order for run, protocol in ({name: runs[name][1]} | repeats[name]).items()
    }
    errors = jobs.run({run: task_of(queue[run], claims=True) for run in queue}, processes=processes)
    if not is_first_rank():
        return 0
    entries = [
        Entry(
            name,
            paper,
            _headline(protocol),
            None if name in errors else load(jobs.run_folder(name)),
            next((errors[run] for run in (name, *repeats[name]) if run in errors), ""),
            [load(jobs.run_folder(run)).claims for run in repeats[name] if run not in errors],
        )
        for name, (paper, protocol) in runs.items()
    ]
    report = Report(entries, jobs.folder, left_out)
    write_atomically(jobs.folder / "claims.csv", to_csv(report.claims()))
    write_atomically(jobs.folder / "index.html", report.html().encode())
    minutes = (time.monotonic() - start) / 60
    print(report.reproduced(), *report.unsteady(), sep="\n")
    print(f"{report.tally()} This took {minutes:.1f} min. See {jobs.folder / 'index.html'}")
    if problems := report.problems():
        raise DendmemError("\n  ".join(["Not everything was reproduced:", *problems]))
    return 0


def _at_other_seeds(name: str, protocol: Protocol, seeds: int) -> dict[str, Protocol]:
    """Copy a protocol for the seeds that follow its own; one without claims or randomness gets no copy."""
    if not protocol.is_random or type(protocol).claims is Protocol.claims:
        return {}
    first = protocol.as_dict()["seed"]
    return {
        f"{name}.seed{seed}": protocol.updated({"seed": seed}) for seed in range(first + 1, first + seeds)
    }


def _runs() -> dict[str, tuple[str, Protocol]]:
    """Each protocol with its defaults and with each preset, and the paper that it belongs to."""
    return {
        f"{kind.name}.{preset}" if preset else kind.name: (paper, kind.preset(preset))
        for paper, (_, names) in PAPERS.items()
        for kind in map(find, names)
        for preset in (None, *kind.presets)
    }


def _headline(protocol: Protocol) -> str:
    """Give a protocol's headline, with the first options in which it differs from the defaults."""
    defaults = {name: value for name, value, _ in type(protocol)().options()}
    changed = [
        f"{flag(name)} {as_typed(value)}" for name, value, _ in protocol.options() if value != defaults[name]
    ]
    more = " and more" if len(changed) > 4 else ""
    return protocol.headline() + (f" Here with {', '.join(changed[:4])}{more}." if changed else "")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
