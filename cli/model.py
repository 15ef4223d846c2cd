"""`dendmem model`: draft a model file from a downloaded model, or say what a model file gives."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path

from dendmem import InputError
from dendmem.cells import PublishedModel, read_model
from dendmem.cells.published.anatomy import GROUPS, families
from dendmem.cells.published.drafting.draft import draft_model_file
from dendmem.cells.published.places import Candidates
from dendmem.cells.published.trial import REST_MS
from dendmem.io.run_folder import check_writable, write_atomically
from dendmem.networks.calibration.store import USUAL_SITES
from dendmem.progress import note
from dendmem.protocols.framework.options import Parser

MOST_SITES = 32  # that are counted


def model(arguments: Sequence[str]) -> int:
    """Draft a model file from a published model's folder, or report on the cell of a model file."""
    parser = Parser("dendmem model", model.__doc__)
    parser.add_argument(
        "PATH",
        type=Path,
        help="a model's folder or a model file. Either way the model's code is run, so you must trust it",
    )
    parser.add_argument("--cell", type=int, metavar="N", help="which of a folder's cells to draft, as listed")
    parser.add_argument("--out", type=Path, metavar="FILE.toml", help="save the draft, and do not print it")
    parser.add_argument("--overwrite", action="store_true", help="replace that file")
    options = parser.parse_args(arguments)
    if options.PATH.is_dir():
        _draft(options.PATH, options.cell, options.out, options.overwrite)
    elif options.PATH.suffix.lower() in (".zip", ".gz", ".tgz", ".hoc", ".py", ".json", ".nml"):
        raise InputError(f"{options.PATH} is no model file. Name the model's folder, unpacked, for a draft.")
    elif options.out or options.cell is not None:
        option = "--out" if options.out else "--cell"
        raise InputError(f"{option} is for a draft, and {options.PATH} is not a folder. Leave it out.")
    else:
        print(_report(read_model(options.PATH, show_notes=False)))
    return 0


def _draft(folder: Path, cell: int | None, out: Path | None, overwrite: bool) -> None:
    if out is None:
        print(draft_model_file(folder, cell=cell), end="")
        return
    if out.is_dir() or (out.exists() and not overwrite):
        raise InputError(f"{out} exists. Give --out another name, or add --overwrite.")
    check_writable(out.parent)
    write_atomically(out, draft_model_file(folder, out.parent, cell).encode())
    note(f"Drafted {out}. See what it gives with: dendmem model {out}")


def _report(cell: PublishedModel) -> str:
    mechanisms = {name for plan in cell.sections for name in plan.mechanisms if not name.endswith("_ion")}
    has_resistance = math.isfinite(cell.input_mohm)
    rows = {
        "temperature": f"{cell.celsius:g} °C",
        "starting voltage": f"{cell.v_init:g} mV",
        "sections": f"{len(cell.sections)}, with {cell.segments} segments",
        **{f"  {role}": names for role, group in GROUPS.items() if (names := _names_in(cell, group))},
        **({"  other": names} if (names := _names_in(cell, "other")) else {}),
        "mechanisms": ", ".join(sorted(mechanisms, key=str.lower)),
        "resting potential": f"{cell.rest_mv:.2f} mV, after {REST_MS - 1:g} ms",
        "input resistance": f"{cell.input_mohm:.1f} MΩ" if has_resistance else "none, as it fires by itself",
        "copy": "answers steps of current as the original does",
        "memory": _room_for_memory(cell),
    }
    lines = [cell.name]
    for label, text in rows.items():
        lines += textwrap.wrap(text, 110, initial_indent=f"  {label:<19}", subsequent_indent=" " * 21)
    lines.append("Kept, left out or in doubt:" if cell.notes else "Nothing was left out.")
    for text in cell.notes:
        lines += textwrap.wrap(text, 110, initial_indent="  - ", subsequent_indent="    ")
    return "\n".join(lines)


def _names_in(cell: PublishedModel, group: str) -> str:
    pairs = zip(cell.section_names, cell.sections, strict=True)
    return families(name for name, plan in pairs if plan.group == group)


def _room_for_memory(cell: PublishedModel) -> str:
    count = len(Candidates(cell).choose(MOST_SITES, drive_ns=0))
    amount = f"{count} or more" if count == MOST_SITES else str(count)
    places = f"{amount} electrically separate {'branch' if count == 1 else 'branches'}"
    if count >= USUAL_SITES:
        return f"{places}: enough for the usual {USUAL_SITES} levels, if its f-I curve has room for them"
    return f"{places}: too few for the usual {USUAL_SITES} levels, as each level needs one"
