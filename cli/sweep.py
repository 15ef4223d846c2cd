"""`dendmem sweep`: a protocol on a grid of options, into one table and one plot."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from dendmem import DendmemError, load
from dendmem.cells import read_model
from dendmem.cli.grid import Point, axes_of, points_of
from dendmem.cli.jobs import Jobs
from dendmem.cli.provenance import named_paths
from dendmem.cli.users_code import code_digests
from dendmem.cli.worker import source_of
from dendmem.figures import panels, render, shades
from dendmem.identity import file_digest
from dendmem.io.csv_text import to_csv
from dendmem.io.run_folder import write_atomically
from dendmem.launcher import is_first_rank
from dendmem.protocols import find
from dendmem.protocols.framework.command import on_ranks
from dendmem.protocols.framework.options import Parser, configured, with_flags

_LABELS = ("trial", "cell", "dendrite")  # columns that number the rows, and whose mean says nothing


def sweep(arguments: Sequence[str]) -> int:
    """Run a protocol on a grid of options. After a kill, the same command goes on."""
    parser = Parser(
        "dendmem sweep", f"{sweep.__doc__} Any other option of the protocol holds at every point."
    )
    parser.add_argument("NAME", help="see `dendmem list`")
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="OPTION=V1,V2",
        help="repeat it for a grid; seed=0..9",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_protocol_sources()
    parser.add_ranks()
    options, flags = parser.parse_known_args(arguments)
    base = with_flags(configured(find(options.NAME), options.preset, options.config), flags)
    axes = axes_of(base, options.vary)
    points = {f"point{k}": point for k, point in enumerate(points_of(base, axes))}
    plan = {"protocol": base.name, "vary": list(axes.items()), "parameters": base.as_dict()}
    plan |= {"input files": _digests(list(points.values())), "code": code_digests(source_of(base))}
    jobs = Jobs(options.out, "sweep.json", plan, ("sweep.csv", "figure.png", "failures.csv"))
    return on_ranks(options.ranks, partial(_run, jobs, points), uses_mpi=False)


def _run(jobs: Jobs, points: dict[str, Point]) -> int:
    errors = jobs.run({name: p.protocol for name, p in points.items() if p.protocol}, claims=False)
    if not is_first_rank():
        return 0
    errors |= {name: point.refusal for name, point in points.items() if not point.protocol}
    _save(jobs, points, errors)
    print(f"{len(points) - len(errors)} of {len(points)} points finished; the results are in {jobs.folder}")
    if errors:
        first = next(iter(errors.values())).strip().splitlines()[-1]
        raise DendmemError(
            f"{len(errors)} failed; see {jobs.folder / 'failures.csv'}. The first said: {first}"
        )
    return 0


def _digests(points: list[Point]) -> dict[str, str]:
    """Of the files that the points read, so that a changed file is not mixed with the old one's results."""
    paths = {
        path: name
        for point in points
        for name, path in (named_paths(point.protocol) if point.protocol else ())
        if name != "calibration" and path.is_file()  # a point may write its calibration
    }
    digests = {}
    for path in sorted(paths):
        digests[str(path)] = file_digest(path)
        if paths[path] == "model":  # which names other files
            with suppress(DendmemError):  # its points fail, and say why
                digests[str(path)] = read_model(path).fingerprint
    return digests


def _save(jobs: Jobs, points: dict[str, Point], errors: dict[str, str]) -> None:
    failures = [{**points[name].values, "error": errors[name]} for name in points if name in errors]
    (jobs.folder / "failures.csv").unlink(missing_ok=True)
    if failures:
        write_atomically(jobs.folder / "failures.csv", to_csv(pd.DataFrame(failures)))
    tables = []
    for name in (name for name in points if name not in errors):
        values = points[name].values
        table = load(jobs.run_folder(name)).table
        table = table.rename(columns={option: f"{option} (table)" for option in values})
        tables.append(pd.concat([pd.DataFrame(values, index=table.index), table], axis=1))
    if tables:
        whole = pd.concat(tables, ignore_index=True)
        point = next(p for p in points.values() if p.protocol)
        write_atomically(jobs.folder / "sweep.csv", to_csv(whole))
        write_atomically(jobs.folder / "figure.png", render(lambda figure: _draw(whole, point, figure)))


def _draw(table: pd.DataFrame, point: Point, figure: Figure) -> None:
    """The table's last measures against the first option, a line for each value of the others."""
    mpl.rcParams["text.parse_math"] = False  # the labels are the user's text; `render` restores it
    assert point.protocol is not None
    units = {
        name.replace("_", "-"): field.metadata.get("unit") for name, _, field in point.protocol.options()
    }
    varied = list(point.values)
    across, *others = [option for option in varied if option != "seed"] or varied
    measures = [name for name in table.select_dtypes("number") if name not in _LABELS][-2:]
    means = table.groupby(varied, sort=False, as_index=False)[measures].mean()
    numbers = pd.to_numeric(means[across], errors="coerce")
    if numeric := numbers.notna().all():
        means[across] = numbers
    lines = list(means.groupby(others, sort=False)) if others else [((), means)]
    for panel, measure in zip(panels(figure, 1, max(1, len(measures))), measures, strict=False):
        for colour, (key, rows) in zip(shades(len(lines)), lines, strict=True):
            values = rows.groupby(across, sort=numeric)[measure]
            label = ", ".join(f"{option} {value}" for option, value in zip(others, key, strict=True))
            mean = values.mean()
            panel.errorbar(mean.index, mean, values.sem().fillna(0), fmt="o-", color=colour, label=label)
        unit = units.get(across.replace("_", "-"))
        panel.set(xlabel=f"{across} ({unit})" if unit else across, ylabel=f"Mean of {measure}")
        if others and len(lines) <= 12:
            panel.legend()
    figure.suptitle(point.protocol.name + (", ± SEM over seeds" if "seed" in varied != ["seed"] else ""))
