"""Which part of the cell a type or a name stands for, by its words or by the user's `--types`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dendmem.cells.morphology.tracing import Flaw, Label, Tracing
from dendmem.errors import InputError

UNKNOWN = 0
Types = Mapping[int, str] | Mapping[str, str] | Sequence[str]

_WORDS = {
    Label.SOMA: r"soma(?!to)|cell.?body",
    Label.AXON: r"axon|myelin|ranvier|(?<![a-z])(node|hill(ock)?|iseg|ais)(?![a-z])",
    Label.APICAL: r"apic|tuft|oblique|trunk",
    Label.BASAL: r"dend|basal",
}
_PARTS = {label.name.lower(): label for label in Label} | {"dendrite": Label.BASAL}


def label_of(name: str) -> int:
    """Tell which part of the cell a name stands for; `UNKNOWN` if its words fit no part, or several."""
    found = [label for label, words in _WORDS.items() if re.search(words, name, re.I)]
    return found[0] if len(found) == 1 or found == [Label.APICAL, Label.BASAL] else UNKNOWN


def parsed_types(types: Types) -> dict[str, Label]:
    """Parse the user's types, given as {7: "axon"} or ["7=axon"], into a label for each."""
    words = [f"{kind}={part}" for kind, part in types.items()] if isinstance(types, Mapping) else types
    found = {}
    for word in " ".join([words] if isinstance(words, str) else words).replace(",", " ").split():
        kind, _, part = word.rpartition("=")
        if not kind or part.lower() not in _PARTS:
            raise InputError(f"--types has {word!r}. Write each as 7=axon, with soma, axon, basal or apical.")
        found[kind] = _PARTS[part.lower()]
    return found


def relabelled(tracing: Tracing, types: Mapping[str, Label]) -> Tracing:
    """Relabel a tracing with the user's types, which override those of the file."""
    labels = tracing.labels.copy()
    notes = list(tracing.notes)
    for kind, label in types.items():
        if not (chosen := tracing.own_types == kind).any():
            present = ", ".join(np.unique(tracing.own_types)[:20])
            raise Flaw(f"--types names {kind}, but the file's types are {present}. Use one of those.")
        labels[chosen] = label
        notes = [note for note in notes if f"--types {kind}=" not in note]  # that doubt is settled
        notes.append(f"Type {kind} is {label.name.lower()}, as asked.")
    return replace(tracing, labels=labels, notes=tuple(notes))
