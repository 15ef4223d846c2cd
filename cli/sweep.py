"""`dendmem sweep`: a protocol on a grid of options, into one table and one plot."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from dendmem import DendmemError, load
from dendmem.cli.grid import Point, axes_of, points_of
from dendmem.cli.jobs import INPUT_FILES, Jobs
from dendmem.cli.provenance import model_digest, named_paths
from dendmem.cli.users_code import code_digests
from dendmem.cli.worker import source_of
from dendmem.figures import render
from dendmem.identity import file_digest
from dendmem.io.csv_text import to_csv
from dendmem.io.run_folder import write_atomically
from dendmem.io.sweep_folder import PLAN, SweepFolder, point_column
from dendmem.launcher import is_first_rank
from dendmem.protocols import Protocol, find
from dendmem.protocols.framework.command import on_ranks
from dendmem.protocols.framework.options import Parser, configured, with_flags
from dendmem.sweep_figure import draw_sweep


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
    points = points_of(base, axes)
    plan = {"protocol": base.name, "vary": list(axes.items()), "parameters": base.as_dict()}
    plan |= {INPUT_FILES: _digests(list(points.values())), "code": code_digests(source_of(base))}
    jobs = Jobs(options.out, PLAN, plan, ("sweep.csv", "figure.png", "failures.csv"))
    return on_ranks(options.ranks, partial(_run, jobs, base, points), uses_mpi=False)


def _run(jobs: Jobs, base: Protocol, points: dict[str, Point]) -> int:
    errors = jobs.run({name: p.protocol for name, p in points.items() if p.protocol}, claims=False)
    if not is_first_rank():
        return 0
    errors |= {name: point.refusal for name, point in points.items() if not point.protocol}
    _save(SweepFolder(jobs.folder), base, errors)
    print(f"{len(points) - len(errors)} of {len(points)} points finished; the results are in {jobs.folder}")
    if errors:
        first = next(iter(errors.values())).strip().splitlines()[-1]
        raise DendmemError(
            f"{len(errors)} failed; see {jobs.folder / 'failures.csv'}. The first said: {first}"
        )
    return 0


def _digests(points: list[Point]) -> dict[str, str]:
    """Digest the files that the points read, so that a changed file is not mixed with old results."""
    paths = {
        path: name
        for point in points
        for name, path in (named_paths(point.protocol) if point.protocol else ())
        if name != "calibration" and path.is_file()  # a point may write its calibration
    }
    return {
        str(path): model_digest(path) if name == "model" else file_digest(path)
        for path, name in sorted(paths.items())
    }


def _save(sweep: SweepFolder, protocol: Protocol, errors: dict[str, str]) -> None:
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
        draw = partial(
            draw_sweep, sweep.with_numbers(table), protocol.name, list(sweep.axes), units_of(protocol)
        )
        write_atomically(sweep.path / "sweep.csv", to_csv(table))
        write_atomically(sweep.path / "figure.png", render(draw))


def units_of(protocol: Protocol) -> dict[str, str]:
    """The unit of each option, by its dotted name."""
    return {name: field.metadata.get("unit", "") for name, _, field in protocol.options()}
