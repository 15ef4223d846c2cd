"""Building a cell from the JSON in which NetPyNE saves a cell's parameters, as NetPyNE builds it."""

import json
from pathlib import Path
from typing import Any

from dendmem.errors import InputError
from dendmem.io.text import read_text

_NO_PARAMETERS = ("mod", "loc", "vref", "synList")  # among the keys of a point process
_DIPOLE = "dipole"  # a mechanism that only measures, and that NetPyNE inserts only to record it


class NetpyneCell:
    """A built NetPyNE cell, with its sections in `secs` and its section lists in `lists`, by their names."""

    def __init__(self, h: Any, rule: dict[str, Any]) -> None:
        self.secs = {name: h.Section(name=name, cell=self) for name in rule["secs"]}
        self.lists = {
            name: [self.secs[member] for member in members if member in self.secs]
            for name, members in rule.get("secLists", {}).items()
        }
        self._processes: list[Any] = []
        self._start_mv = {name: plan["vinit"] for name, plan in rule["secs"].items() if "vinit" in plan}
        self._handler = h.FInitializeHandler(0, self._set_voltages)
        for name, plan in rule["secs"].items():
            section = self.secs[name]
            if joint := plan.get("topol"):
                section.connect(self.secs[joint["parentSec"]](joint["parentX"]), joint["childX"])
            _set_geometry(section, plan.get("geom", {}))
            _set_membrane(h, section, plan)
            self._processes += [_process(h, section, values) for values in plan.get("pointps", {}).values()]
        for name, value in rule.get("globals", {}).items():
            if h.name_declared(name):
                setattr(h, name, _number(name, value))

    def _set_voltages(self) -> None:
        for name, mv in self._start_mv.items():
            self.secs[name].v = mv


def _set_geometry(section: Any, geometry: dict[str, Any]) -> None:
    for name, value in geometry.items():
        if name != "pt3d":
            setattr(section, name, int(value) if name == "nseg" else _number(name, value))
    for x, y, z, diameter, *_ in geometry.get("pt3d", []):
        section.pt3dadd(x, y, z, diameter)


def _set_membrane(h: Any, section: Any, plan: dict[str, Any]) -> None:
    for mechanism, values in plan.get("mechs", {}).items():
        if mechanism != _DIPOLE:
            section.insert(mechanism)
            for name, value in values.items():
                _set_along([getattr(segment, mechanism) for segment in section], name, value)
    for ion, values in plan.get("ions", {}).items():
        if h.name_declared(f"{ion}_ion"):  # or no mechanism of the cell uses it
            section.insert(f"{ion}_ion")
            for name, value in values.items():
                _set_along(list(section), f"e{ion}" if name == "e" else ion + name, value)
                if name != "e":
                    setattr(h, f"{ion}{name}0_{ion}_ion", getattr(list(section)[-1], ion + name))


def _set_along(owners: list[Any], name: str, values: Any) -> None:
    """Set a variable in each segment, to one value or to a list of them."""
    values = values if isinstance(values, list) else [values]
    for k, owner in enumerate(owners):
        if (value := values[k if len(values) > 1 else 0]) is not None:
            setattr(owner, name, _number(name, value))


def _process(h: Any, section: Any, values: dict[str, Any]) -> Any:
    process = getattr(h, values["mod"])(section(values.get("loc", 0.5)))
    for name, value in values.items():
        if name not in _NO_PARAMETERS and not name.startswith("_"):
            setattr(process, name, _number(name, value))
    return process


def _number(name: str, value: Any) -> float:
    if not isinstance(value, int | float):
        raise InputError(
            f"{name} is {value!r}, which only NetPyNE can work out. Give numbers in a copy of the file, or "
            "name a NetPyNE script that makes the cell as `python`."
        )
    return value


def rules_in(path: Path) -> dict[str, dict[str, Any]]:
    """Read the cells of a file by their labels. A file of one cell's parameters has the one label ""."""
    try:
        content = json.loads(read_text(path, limit_mb=200))
        for key in ("net", "params", "netParams", "cellParams"):  # as a network's parameters are saved
            content = content.get(key, content)
        rules = {"": content} if "secs" in content else content
        return {label: rule for label, rule in rules.items() if isinstance(rule, dict) and rule.get("secs")}
    except (InputError, ValueError, AttributeError, TypeError, RecursionError):
        return {}


def read_rule(path: Path, label: str) -> dict[str, Any]:
    if not (rules := rules_in(path)):
        raise InputError(f"{path} is not the JSON of a NetPyNE cell. Name a file that has `secs`.")
    if label not in rules and (label or len(rules) > 1):
        remedy = "Leave `cell` out" if "" in rules else f"Give one of these as `cell`: {', '.join(rules)}"
        raise InputError(f"{path} has {f'no cell {label!r}' if label else 'several cells'}. {remedy}.")
    return rules.get(label) or next(iter(rules.values()))


def mechanisms_in(rule: dict[str, Any]) -> set[str]:
    try:
        plans = rule["secs"].values()
        channels = {name for plan in plans for name in plan.get("mechs", {})}
        return (channels | {p["mod"] for plan in plans for p in plan.get("pointps", {}).values()}) - {_DIPOLE}
    except (AttributeError, LookupError, TypeError) as error:
        raise InputError(f"its `secs` are not as NetPyNE writes them ({error!r}). Save it again.") from None
