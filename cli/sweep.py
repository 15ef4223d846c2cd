"""`dendmem sweep`: a protocol on a grid of options, into one table and one plot."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from dendmem import DendmemError, InputError
from dendmem.launcher import is_first_rank
from dendmem.protocols import Protocol, find
from dendmem.protocols.framework.command import on_ranks
from dendmem.protocols.framework.options import Parser, check_names, configured, with_flags
from dendmem.protocols.sweeps.grid import MAX_POINTS, Axes, check_size
from dendmem.protocols.sweeps.jobs import Jobs
from dendmem.protocols.sweeps.plan import Plan

_WORDS = {"true": True, "false": False, "none": None}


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
    plan = Plan.of_protocol(base, _axes(base, options.vary), is_found=True)
    return on_ranks(options.ranks, partial(_run, plan, plan.jobs(options.out)), uses_mpi=False)


def _run(plan: Plan, jobs: Jobs) -> int:
    errors = plan.run(jobs)
    if not is_first_rank():
        return 0
    points = len(plan.tasks) + len(plan.refusals)
    print(f"{points - len(errors)} of {points} points finished; the results are in {jobs.folder}")
    if errors:
        first = next(iter(errors.values())).strip().splitlines()[-1]
        raise DendmemError(
            f"{len(errors)} failed; see {jobs.folder / 'failures.csv'}. The first said: {first}"
        )
    return 0


def _axes(protocol: Protocol, variations: Sequence[str]) -> Axes:
    """Read each `--vary OPTION=V1,V2,...`. A value's label is the text that was typed."""
    types = {name: str(field.type) for name, _, field in protocol.options()}
    axes: Axes = {}
    for variation in variations:
        option, _, listed = variation.partition("=")
        option = option.strip().removeprefix("--")
        texts = [text.strip() for text in listed.split(",")]
        if not option or not all(texts):
            raise InputError(f"--vary {variation} lacks a name or a value. Write it as --vary OPTION=V1,V2.")
        check_names(protocol, [f"--{option}"])
        if option.replace("_", "-") in (other.replace("_", "-") for other in axes):
            raise InputError(f"{option} is varied twice. Give all its values in one --vary.")
        kind = types.get(option.replace("-", "_"), "")
        axes[option] = {label: _of_type(label, kind) for text in texts for label in _expanded(text)}
    check_size(axes)
    return axes


def _expanded(text: str) -> list[str]:
    """Expand a range such as `3..6` into 3, 4, 5 and 6. Any other text is one value."""
    if span := re.fullmatch(r"(\d{1,18})\.\.(\d{1,18})", text):
        return [str(n) for n in range(int(span[1]), int(span[2]) + 1)[: MAX_POINTS + 1]] or [text]
    return [text]


def _of_type(text: str, kind: str) -> Any:
    if text.lower() != "none" and "tuple" in kind:
        return [_value(word) for word in text.split()]
    return text if "Path" in kind and text.lower() != "none" else _value(text, kind)


def _value(text: str, kind: str = "") -> Any:
    if repr(text) in kind:  # one of a Literal's choices
        return text
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)
