"""Remembers, by a digest of its sources, that a rate model has passed its slow checks."""

import functools
import hashlib
import importlib.util
import json
from pathlib import Path

import grimp
from filelock import FileLock

PASSED = Path(__file__).parent / "data" / "rate_models_passed.json"
ONLY_START_A_RUN = ("dendmem.protocols.framework.command", "dendmem.networks.engine.launch")


@functools.cache
def imports():
    graph = grimp.build_graph("dendmem", cache_dir=None)
    for module in ONLY_START_A_RUN:
        graph.remove_module(module)
    return graph


def sources(protocol):
    """The modules that a protocol imports, directly or not, and its own."""
    return sorted(imports().find_upstream_modules(protocol.__module__) | {protocol.__module__})


def digest(protocol, *checks):
    """Of a protocol's sources and of the texts that say how it is checked. None if it runs on NEURON."""
    modules = sources(protocol)
    if any(module.startswith("dendmem.mechanisms") for module in modules):
        return None
    texts = [Path(importlib.util.find_spec(module).origin).read_text(encoding="utf-8") for module in modules]
    return hashlib.sha256(repr([*texts, *checks]).encode()).hexdigest()[:16]


def passed():
    return json.loads(PASSED.read_text()) if PASSED.exists() else {}


def record(name, digest):
    with FileLock(PASSED.with_suffix(".lock")):
        written = PASSED.with_suffix(".new")
        written.write_text(json.dumps(passed() | {name: digest}, indent=1, sort_keys=True) + "\n")
        written.replace(PASSED)
