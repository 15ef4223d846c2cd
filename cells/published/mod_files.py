"""Loading a model's mod files as its authors' `nrnivmodl` would, except for those that do not compile."""

from collections.abc import Collection, Iterator
from pathlib import Path

from dendmem.errors import InputError
from dendmem.mechanisms import foreign, hoc
from dendmem.mechanisms.loading import loaded_code
from dendmem.mechanisms.stubs import stub_for


class ModFiles:
    """Compiles and loads the mod files of a folder.

    Args:
        folder: The folder; or None for a model without mod files.
        wanted: The mechanisms to load, where a cell's description tells which it uses. By default all.

    Attributes:
        texts: The text of each file that compiles, by its mechanism, in the order of the files' names.
        broken: The compiler's words on each of the others.
        stubbed: The point processes among those, for each of which a stub is loaded.
    """

    def __init__(self, folder: Path | None, wanted: Collection[str] | None = None) -> None:
        self._files = foreign.read_mods(folder) if folder else {}
        if folder and not self._files:
            raise InputError(f"{folder} holds no mod files. Name the folder that does.")
        if missing := sorted({*(wanted or ())} - {*self._files, *loaded_code(hoc())}):
            where = f"no file in {folder} defines. Add it" if folder else "needs a mod file. Add `mechanisms`"
            raise InputError(f"the cell uses {missing[0]}, which {where}.")
        chosen = {name: file for name, file in self._files.items() if wanted is None or name in wanted}
        foreign.check_names_are_free(chosen)
        self.texts, self.broken = foreign.compilable({name: text for name, (_, text) in chosen.items()})
        stubs = {name: stub for name in self.broken if (stub := stub_for(chosen[name][1]))}
        stubs, _ = foreign.compilable(stubs)
        self.stubbed = set(stubs)
        foreign.Needs(self.texts).load()
        foreign.Needs(stubs).load()

    def notes(self) -> Iterator[str]:
        if self.broken:
            names = ", ".join(self._files[name][0].name for name in self.broken)
            stubs = " Stubs that do nothing stood in for the point processes." if self.stubbed else ""
            yield f"these do not compile, and the cell does not use them: {names}.{stubs}"

    def refusal(self, name: str) -> InputError:
        """Make the error for a cell that needs a mechanism which does not compile."""
        return InputError(
            f"{self._files[name][0]} does not compile, and the cell needs it. Correct it in a copy of the "
            f"model. The compiler said:\n{self.broken[name]}"
        )
