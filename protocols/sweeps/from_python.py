"""`sweep`: a function or a protocol on a grid, from a script or a notebook."""

import inspect
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from dendmem import DendmemError, InputError, load
from dendmem.io.run_folder import PARTIAL
from dendmem.io.sweep_folder import PLAN, POINT, SweepFolder, point_column
from dendmem.launcher import is_first_rank, launched_ranks
from dendmem.networks.engine import parallel
from dendmem.networks.engine.launch import MAX_RANKS_PER_CORE
from dendmem.progress import warn
from dendmem.protocols.framework.base import Protocol
from dendmem.protocols.framework.catalogue import find
from dendmem.protocols.sweeps import watching
from dendmem.protocols.sweeps.grid import Axes, described, labelled
from dendmem.protocols.sweeps.jobs import LOCKS
from dendmem.protocols.sweeps.plan import Plan

TRIAL = "trial"


def sweep(
    function: Callable[..., Any] | Protocol | type[Protocol] | str,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    trials: int | None = None,
    ranks: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Call a function, or run a protocol, at every combination of some values.

    Each point runs in a worker process, on a fresh copy of the function and of the variables that it uses.

    Args:
        function: Takes the varied names and `trial` as arguments, and returns a dictionary of numbers or a
            DataFrame. A protocol, its class or its name will do instead.
        vary: The values of each argument, or of each of a protocol's options, such as "cell.g_kir".
        trials: How often to run each combination; `trial` counts from 0. A protocol takes it as its option
            `trials`, or else runs at that many seeds.
        ranks: How many points to run at a time. Under `mpiexec`, leave it out: the ranks share the points.
        out: A folder that keeps each point as it ends, so that the same call goes on after an interruption.
            A folder that was begun with other code or other values is refused.

    Returns:
        A table of the varied values, `trial`, and what the function returned or the protocol's main table.
        A point that fails is left out with a warning, and `table.attrs["failures"]` has its error.

    >>> sweep(lambda dose, trial: {"effect": 2 * dose}, vary={"dose": [1, 0.9]})["effect"].tolist()
    [2.0, 1.8]
    """
    if watching.has_started():
        raise InputError(
            "A point of a sweep began another sweep. If a module calls `sweep` when it is imported, put that "
            'call under `if __name__ == "__main__":`.'
        )
    processes = _processes(ranks)
    if trials is not None and not (isinstance(trials, Integral) and trials >= 1):
        raise InputError(f"`trials` is {trials!r}, but must be a whole number of at least 1.")
    if not isinstance(vary, Mapping | None):
        raise InputError(f'`vary` is {vary!r:.60}. Give the values by name, as in vary={{"dose": [1, 0.9]}}.')
    subject: Any = find(function) if isinstance(function, str) else function
    if inspect.isclass(subject) and issubclass(subject, Protocol):
        subject = subject()
    if isinstance(subject, Protocol):
        base, axes = _protocol_on_grid(subject, vary or {}, trials)
        plan = Plan.of_protocol(base, axes, is_found=isinstance(function, str))
    else:
        axes, plan = _function_on_grid(subject, vary or {}, trials)
    is_new = out is not None and not Path(out, PLAN).expanduser().exists()
    parallel.check_ranks_agree([plan.settings, out])
    with _folder(out) as folder:
        errors = plan.run(plan.jobs(folder), processes=processes, bar=True)
        table = _from_first_rank(partial(_table, folder, axes, errors, is_new))
    if trials and TRIAL not in table and "seed" in axes and "trials" not in plan.settings["parameters"]:
        table.insert(len(axes), TRIAL, table["seed"] - plan.settings["parameters"]["seed"])
    return table


def _processes(ranks: int | None) -> int:
    if launched_ranks() > 1:
        if ranks not in (None, launched_ranks()):
            raise InputError(f"`ranks` is {ranks}, but {launched_ranks()} were launched. Leave it out.")
        return 1
    limit = MAX_RANKS_PER_CORE * (os.cpu_count() or 1)
    if ranks not in (None, *range(1, limit + 1)):
        raise InputError(f"`ranks` is {ranks!r}, but must be 1 to {limit} here. On a cluster, use mpiexec.")
    return int(ranks or 1)


def _protocol_on_grid(base: Protocol, vary: Mapping[str, Any], trials: int | None) -> tuple[Protocol, Axes]:
    option = "trials" if "trials" in base.as_dict() else "seed"
    if trials is not None and option in vary:
        raise InputError(f"`vary` already has the {option} of {base.name}. Leave out `trials`.")
    if trials is not None and option == "trials":
        base = base.updated({"trials": trials})
    elif trials is not None:
        if "seed" not in base.as_dict():
            raise InputError(f"{base.name} has neither trials nor a seed. Leave out `trials`.")
        vary = {**vary, "seed": range(first := base.as_dict()["seed"], first + trials)}
    if not vary:
        raise InputError(f"Nothing is varied. Give `vary`, or call the `run` of {base.name}.")
    return base, labelled(vary)


def _function_on_grid(function: Any, vary: Mapping[str, Any], trials: int | None) -> tuple[Axes, Plan]:
    if not callable(function):
        raise InputError(f"{function!r:.60} is no function or protocol. Give one without calling it.")
    if TRIAL in vary and trials is not None:
        raise InputError("`vary` already has the trials. Leave out `trials`.")
    axes = labelled({**vary, TRIAL: vary.get(TRIAL, range(trials or 1))})
    title = f"{getattr(getattr(function, 'func', function), '__name__', type(function).__name__)}()"
    try:
        inspect.signature(function).bind(**axes)
    except TypeError as error:
        raise InputError(
            f"{title} is called with {', '.join(axes)}, which fails: {error}. Give it those arguments."
        ) from None
    return axes, Plan.of_function(function, title, axes)


@contextmanager
def _folder(out: str | os.PathLike[str] | None) -> Iterator[Path]:
    """Give `out`, or a temporary folder. Ranks get theirs in the working folder, which all nodes see."""
    if out is not None:
        yield Path(out).expanduser()
        return
    place = None if launched_ranks() == 1 else "."
    folder = _from_first_rank(partial(tempfile.mkdtemp, prefix=PARTIAL, dir=place))
    try:
        yield Path(folder)
    finally:
        if is_first_rank():
            shutil.rmtree(folder, ignore_errors=True)


def _from_first_rank(call: Callable[[], Any]) -> Any:
    """Make a call on the first rank, and give every rank its result or its error."""
    if launched_ranks() == 1:
        return call()
    try:
        outcome = call() if is_first_rank() else None
    except DendmemError as error:
        outcome = error
    if isinstance(outcome := parallel.gather(outcome)[0], DendmemError):
        raise outcome
    return outcome


def _table(folder: Path, axes: Axes, errors: dict[str, str], is_new: bool) -> pd.DataFrame:
    saved = SweepFolder(folder)
    failed = {name: labels for name, labels in saved.grid.items() if name in errors}
    first = next((f"At {described(labels)}: {errors[name]}" for name, labels in failed.items()), "")
    if not saved.finished:
        if is_new:  # so that the mended function may use the folder
            for name in (PLAN, "failures.csv"):
                (folder / name).unlink()
            for name in (LOCKS, "errors", "runs"):
                shutil.rmtree(folder / name, ignore_errors=True)
        raise DendmemError(f"Every point of the sweep failed. {first}")
    if failed:
        warn(f"{len(failed)} of {len(saved.grid)} points failed, and the table lacks them. {first}")
    table = saved.with_values(saved.table(lambda run: load(run).table), axes)
    table = table.drop(columns=point_column(axes))
    table = table.rename(columns={} if POINT in axes else {f"{POINT} (table)": POINT})
    table.attrs["failures"] = [labels | {"error": errors[name]} for name, labels in failed.items()]
    return table
