"""Finding protocols: ours by name, a user's by the path of its file."""

import difflib
import importlib
import importlib.util
import inspect
import sys
from pathlib import Path
from types import ModuleType

from dendmem.errors import InputError
from dendmem.protocols.framework.base import Protocol

# For each paper: the package that holds its protocols, and their names. A protocol's module is
# its name with underscores.
PAPERS: dict[str, tuple[str, list[str]]] = {
    "Xu 2024: spiking models": (
        "dendmem.protocols",
        ["iv", "hysteresis", "autapse", "threshold-shift", "ring", "pattern"],
    ),
    "Xu 2024: rate models": (
        "dendmem.protocols",
        ["rate-autapse", "rate-bridge", "rate-ring", "rate-pattern"],
    ),
    "Xu 2024: experiments on the rate ring": (
        "dendmem.protocols.rate",
        [
            "ring-classical",
            "ring-band",
            "ring-linear",
            "ring-bumps",
            "ring-drift",
            "ring-inhibition",
            "ring-diffusion",
            "ring-precision",
        ],
    ),
    "Xu 2024: experiments on the rate pattern network": (
        "dendmem.protocols.rate",
        [
            "pattern-noise",
            "pattern-connectivity",
            "pattern-perfect",
            "pattern-errors",
            "pattern-silencing",
            "pattern-scaling",
            "pattern-runaway",
            "pattern-step",
        ],
    ),
    "Champion et al. 2021: oscillatory storage": (
        "dendmem.protocols.champion",
        [
            "feedback-rate",
            "oscillation-autapse",
            "oscillation-integrator",
            "oscillation-stairs",
            "oscillation-network",
            "oscillation-ring",
            "oscillation-sequence",
        ],
    ),
    "Morita 2008: a ring with compartmentalised dendrites": (
        "dendmem.protocols.morita",
        [
            "contrast-ring",
            "contrast-strength",
            "contrast-branches",
            "contrast-compartments",
            "contrast-heterogeneity",
            "contrast-tuning",
            "contrast-local",
            "contrast-variants",
            "contrast-noise",
        ],
    ),
    "Federer and Zylberberg 2018: a self-organising network": (
        "dendmem.protocols.federer",
        [
            "plastic-memory",
            "plastic-weights",
            "plastic-noise",
            "plastic-partial",
            "plastic-training",
            "plastic-feedback",
            "plastic-delay",
            "plastic-spiking",
        ],
    ),
    "Wu et al. 2019: online recognition memory": (
        "dendmem.protocols.wu",
        ["recognition-capacity", "recognition-simulation", "recognition-perturbed"],
    ),
    "Your own cell": ("dendmem.protocols", ["steps", "switches", "pool", "plateau", "capacity", "lifetime"]),
    "Tasks of our own": ("dendmem.protocols.tasks", ["delay-task", "accumulate", "dose-response"]),
    "The mechanisms side by side": ("dendmem.protocols", ["compare"]),
    "Dendrites against the standard models": (
        "dendmem.protocols.rivals",
        ["compte-ring", "rivals", "set-size"],
    ),
}
# The groups that are for a user's own work, and no paper's experiments.
OWN_WORK = ("Your own cell", "Tasks of our own", "Dendrites against the standard models")


def find(name: str) -> type[Protocol]:
    """Find a protocol by its name, or in a Python file of your own.

    Args:
        name: A name that `dendmem list` shows, or a path that ends in .py.

    Returns:
        The protocol's class.

    >>> find("autapse").name
    'autapse'
    """
    if name.endswith(".py"):
        return _only_protocol(_import_file(Path(name)), name)
    packages = {known: package for package, names in PAPERS.values() for known in names}
    if (spelled := name.replace("_", "-")) not in packages:
        hint = difflib.get_close_matches(spelled, packages, n=1)
        remedy = f"Did you mean {hint[0]!r}?" if hint else "`dendmem list` shows them."
        raise InputError(f"There is no protocol {name!r}. {remedy}")
    return _only_protocol(importlib.import_module(f"{packages[spelled]}.{spelled.replace('-', '_')}"), name)


def class_named(name: str) -> type[Protocol] | None:
    """The protocol whose class has this name. Those with a similar command are imported first."""
    known = [command for _, names in PAPERS.values() for command in names]
    known.sort(key=lambda command: -difflib.SequenceMatcher(None, command, name.lower()).ratio())
    return next((kind for kind in map(find, known) if kind.__name__ == name), None)


def _import_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"dendmem_user_{path.stem}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"{path} does not exist. Give a protocol's name, or the path of its file.")
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.insert(0, folder)  # as for a script, so that it can import the modules beside it
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _only_protocol(module: ModuleType, name: str) -> type[Protocol]:
    found = [
        value
        for _, value in inspect.getmembers(module, inspect.isclass)
        if issubclass(value, Protocol)
        and value.__module__ == module.__name__
        and not inspect.isabstract(value)
    ]
    if len(found) != 1 or not hasattr(found[0], "name"):
        raise InputError(f"{name} must define one subclass of Protocol, with `name`, `measure` and `draw`.")
    return found[0]
