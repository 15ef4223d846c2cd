"""Write docs/reference/options.md from the parameter classes: `python docs/write_options.py`."""

import dataclasses
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from dendmem.parameters import Parameters
from dendmem.protocols import find
from dendmem.protocols.framework.catalogue import PAPERS
from dendmem.protocols.framework.options import as_typed, flag

PAGE = Path(__file__).parent / "reference" / "options.md"
INTRODUCTION = """# Protocols and their options

Generated from the parameter classes by `python docs/write_options.py`; `dendmem run NAME --help` shows
the same. An option `--cell.g-kir 9` is `g_kir = 9` under `[cell]` in a `--config` file, and
`.updated({"cell": {"g_kir": 9}})` in Python. Every run also takes `--out DIR`, `--overwrite`,
`--config FILE.toml` and `--preset NAME`; those in NEURON take `--ranks N`. Options that several protocols
share are listed once, with the first protocol that has them.
"""


def table(options: Iterable[tuple[str, Any, dataclasses.Field]]) -> Iterator[str]:
    rows = [
        f"| `{flag(name)}` | {as_typed(value)} | {field.metadata['unit']} | {field.metadata['allowed']} | "
        + field.metadata["meaning"].replace("|", r"\|")
        + " |"
        for name, value, field in options
    ]
    if rows:
        yield "\n".join(["| option | default | unit | range | meaning |", "|---|---|---|---|---|", *rows, ""])


def section(protocol: Parameters, name: str, seen: dict[tuple, tuple[str, Any]]) -> Iterator[str]:
    new = []
    inherited = {}
    changed = []
    for option, value, field in protocol.options():
        owner, default = seen.setdefault((option, field.metadata["help"]), (name, value))
        if owner == name:
            new.append((option, value, field))
        else:
            inherited.setdefault(owner, {})[flag(option.partition(".")[0]) + ".*" * ("." in option)] = None
            if value != default:
                changed.append(f"`{flag(option)} {as_typed(value)}`")
    yield from table(new)
    shared = [
        f"{', '.join(f'`{o}`' for o in options)} as for `{owner}`" for owner, options in inherited.items()
    ]
    if shared:
        yield (
            f"Also {'; '.join(shared)}."
            + (f" Other defaults: {', '.join(changed)}." if changed else "")
            + "\n"
        )


def page() -> str:
    lines = [INTRODUCTION]
    seen = {}
    for paper, (_, names) in PAPERS.items():
        lines.append(f"## {paper}\n")
        for kind in map(find, names):
            presets = f" Presets: {', '.join(f'`{name}`' for name in kind.presets)}." if kind.presets else ""
            lines += [
                f"### `{kind.name}`\n",
                f"{kind.headline()}{presets}\n",
                *section(kind(), kind.name, seen),
            ]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
