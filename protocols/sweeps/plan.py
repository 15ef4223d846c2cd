"""A sweep that is ready to run: its tasks, and what its folder must remember to resume it safely."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self

import pandas as pd

from dendmem import load
from dendmem.figures import render
from dendmem.identity import file_digest
from dendmem.io.csv_text import to_csv
from dendmem.io.run_folder import write_atomically
from dendmem.io.sweep_folder import PLAN, SweepFolder, grid_of, point_column
from dendmem.launcher import is_first_rank
from dendmem.protocols.framework.base import Protocol
from dendmem.protocols.sweeps.grid import Axes, points_of
from dendmem.protocols.sweeps.jobs import INPUT_FILES, SNAPSHOT, Jobs
from dendmem.protocols.sweeps.provenance import model_digest, named_paths
from dendmem.protocols.sweeps.snapshot import Snapshot
from dendmem.protocols.sweeps.tasks import Task, run_snapshot, source_of, task_of
from dendmem.protocols.sweeps.users_code import code_digests
from dendmem.sweep_figure import draw_sweep

SUMMARIES = ("sweep.csv", "figure.png", "failures.csv")


@dataclass(frozen=True)
class Plan:
    """The points of a sweep.

    Args:
        settings: What `sweep.json` says of the subject and the grid.
        tasks: The task of each point that can run, by its name.
        refusals: Why each of the others cannot.
        units: The unit of each option, for the figure.
    """

    settings: dict[str, Any]
    tasks: dict[str, Task]
    refusals: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of_protocol(cls, base: Protocol, axes: Axes, *, is_found: bool) -> Self:
        """Plan a protocol's sweep. One that `is_found` by a name or a file is found again by each worker."""
        points, refusals = points_of(base, axes)
        settings = _settings(base.name, axes) | {"parameters": base.as_dict()}
        if is_found:
            code = settings["code"] = code_digests(source_of(base))
            tasks = {name: task_of(protocol, claims=False, code=code) for name, protocol in points.items()}
        else:
            snapshot = Snapshot({"The protocol": base, "A varied value": axes})
            settings[SNAPSHOT] = snapshot.digests
            tasks = {
                name: Task(partial(run_snapshot, snapshot, base.name, row), list(named_paths(points[name])))
                for name, row in grid_of(axes).items()
                if name in points
            }
        return cls(settings, tasks, refusals, units_of(base))

    @classmethod
    def of_function(cls, function: Callable[..., Any], title: str, axes: Axes) -> Self:
        snapshot = Snapshot({"The function": function, "A varied value": axes})
        tasks = {
            name: Task(partial(run_snapshot, snapshot, title, row), []) for name, row in grid_of(axes).items()
        }
        return cls(_settings(title, axes) | {"parameters": {}, SNAPSHOT: snapshot.digests}, tasks)

    def jobs(self, out: Path) -> Jobs:
        """Check that a folder is new, or was begun with this plan."""
        return Jobs(out, PLAN, self.settings | {INPUT_FILES: _digests(self.tasks.values())}, SUMMARIES)

    def run(self, jobs: Jobs, *, processes: int = 1, bar: bool = False) -> dict[str, str]:
        """Run what is not finished, and write the table and the figure. The first rank gets the errors."""
        errors = jobs.run(self.tasks, processes=processes, bar=bar) | self.refusals
        if is_first_rank():
            self._save(SweepFolder(jobs.folder), errors)
        return errors

    def _save(self, sweep: SweepFolder, errors: dict[str, str]) -> None:
        failures = [
            {**values, "error": errors[name], point_column(sweep.axes): name}
            for name, values in sweep.grid.items()
            if name in errors
        ]
        (sweep.path / "failures.csv").unlink(missing_ok=True)
        if failures:
            write_atomically(sweep.path / "failures.csv", to_csv(pd.DataFrame(failures)))
        if sweep.finished:
            table = sweep.table(lambda folder: load(folder).table)
            draw = partial(draw_sweep, sweep.with_values(table), sweep.protocol, list(sweep.axes), self.units)
            write_atomically(sweep.path / "sweep.csv", to_csv(table))
            write_atomically(sweep.path / "figure.png", render(draw))


def units_of(protocol: Protocol) -> dict[str, str]:
    """The unit of each option, by its dotted name."""
    return {name: field.metadata.get("unit", "") for name, _, field in protocol.options()}


def _settings(title: str, axes: Axes) -> dict[str, Any]:
    texts = [name for name, axis in axes.items() if any(isinstance(value, str) for value in axis.values())]
    return {"protocol": title, "vary": [(name, list(axis)) for name, axis in axes.items()], "text": texts}


def _digests(tasks: Iterable[Task]) -> dict[str, str]:
    """Digest the files that the points read, so that a changed file is not mixed with old results."""
    paths = {
        path: name
        for task in tasks
        for name, path in task.paths
        if name != "calibration" and path.is_file()  # a point may write its calibration
    }
    return {
        str(path): model_digest(path) if name == "model" else file_digest(path)
        for path, name in sorted(paths.items())
    }
