"""The options that name a real cell: a morphology with its passive membrane, or a published model."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from dendmem import InputError, parameter
from dendmem.cells import Membrane, PublishedModel, read_model
from dendmem.cells.morphology import Tree, read_morphology
from dendmem.cells.sites import Region
from dendmem.parameters import Parameters

SIZE_OPTIONS = ("scale", "min_diameter", "soma_diameter", "dendrite_diameter")
TREE_OPTIONS = (*SIZE_OPTIONS, "types", "membrane")


@dataclass(frozen=True, kw_only=True)
class GivenCell(Parameters):
    """The part of a protocol that reads the user's cell."""

    morphology: Path | None = parameter(
        None, "Your cell as SWC, ASC, H5, hoc or NeuroML, or `synthetic` for our own"
    )
    model: Path | None = parameter(None, "Or a published model's TOML file, or `synthetic` for our own")
    scale: float = parameter(1.0, "Factor from that file's unit to µm", above=0)
    min_diameter: float | None = parameter(None, "Floor on its diameters", "µm", above=0)
    soma_diameter: float | None = parameter(None, "A soma size to use in place of the file's", "µm", above=0)
    dendrite_diameter: float | None = parameter(
        None, "One for all dendrites, in place of the file's", "µm", above=0
    )
    types: tuple[str, ...] | None = parameter(None, "What its point types or names stand for, such as 7=axon")
    region: Region = parameter("all", "Where on the tree the sites may lie")
    membrane: Membrane = Membrane()

    @cached_property
    def given(self) -> Tree | PublishedModel:
        """The cell as its file has it. If none is named, it is the synthetic morphology."""
        if self.model and not self.morphology:
            return read_model(self.model)
        sizes = {name: getattr(self, name) for name in SIZE_OPTIONS}
        return read_morphology(self.morphology or "synthetic", types=self.types or (), **sizes)

    @property
    def tree(self) -> Tree:
        """The shape of that cell."""
        return self.given if isinstance(self.given, Tree) else self.given.tree

    def _check_model(self, *unsuited: str) -> None:
        """Refuse, beside --model, the options of a morphology and these others."""
        if self.model and self.morphology:
            raise InputError("A model has its own morphology. Give either --model or --morphology.")
        if self.model and (refused := [*self._changed(*TREE_OPTIONS), *unsuited]):
            raise InputError(f"A model runs as it was published. Leave out --{refused[0].replace('_', '-')}.")

    def _changed(self, *names: str) -> list[str]:
        """List the options among `names` that differ from their defaults."""
        defaults = {field.name: field.default for field in dataclasses.fields(self)}
        return [name for name in names if getattr(self, name) != defaults[name]]
