"""What every protocol has: parameters, a measurement, a figure, a summary and claims."""

import inspect
import os
import sys
from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar, NoReturn

from matplotlib.figure import Figure

from dendmem import Claim, Data, InputError, Result
from dendmem.figures import render, save_figure
from dendmem.networks.engine.launch import call_on_ranks, must_launch
from dendmem.progress import note
from dendmem.protocols.framework.command import exit_status_of, run_command
from dendmem.protocols.framework.runnable import Runnable
from dendmem.result import library_versions


@dataclass(frozen=True, kw_only=True)
class Protocol(Runnable):
    """An experiment. Its fields are its parameters, and their defaults are the paper's.

    >>> autapse = find("autapse")().updated({"cell": {"g_kir": 9}})
    >>> autapse.is_published()
    False
    """

    incidental: ClassVar[tuple[str, ...]] = ("seed",)  # parameters on which no claim may depend

    @abstractmethod
    def measure(self) -> Data:
        """Run the model."""

    @abstractmethod
    def draw(self, data: Data, figure: Figure) -> None:
        """Draw the result.

        Args:
            data: What `measure` returned.
            figure: An empty matplotlib figure to draw on.
        """

    def summarise(self, data: Data) -> str:
        """Describe the result for the terminal.

        Args:
            data: What `measure` returned.

        Returns:
            A few lines of text; by default the main table.
        """
        return str(data.table.to_string(index=False, max_rows=24, float_format="{:.4g}".format, na_rep="-"))

    def claims(self, data: Data) -> list[Claim]:
        """Check the paper's statements, running controls if need be. It gets only the paper's parameters.

        Args:
            data: What `measure` returned.

        Returns:
            Each statement with its measurement and its verdict.
        """
        return []

    def run(self, *, claims: bool = True, ranks: int | None = None) -> Result:
        """Measure, check the claims and draw. Nothing is written until the result is saved.

        Args:
            claims: Whether to check the claims, if the parameters are the paper's.
            ranks: The number of MPI ranks to start for the run, from a script or a notebook alike.

        Returns:
            The result, with its tables, spikes and figure.
        """
        if ranks not in (None, 1) and not self.uses_mpi:
            raise InputError(f"{self.name} runs in one process. Leave out `ranks`.")
        if ranks is not None and must_launch(ranks):
            if self.keeps_shares:
                raise InputError(
                    "No rank has the whole of this run to return. Run it as a command with --ranks."
                )
            return call_on_ranks(ranks, partial(Protocol.run, self, claims=claims))
        for text in (notes := self._input_notes()):
            note(text)
        data = self.measure()
        result = Result(
            tables=data.tables,
            spikes=data.spikes,
            traces=data.traces,
            share=data.share,
            protocol=self.name,
            parameters=self.as_dict(),
            versions=library_versions(),
            summary=self.summarise(data),
            notes=tuple(notes),
            claims=tuple(self.claims(data)) if claims and self.is_published() else (),
            figure_png=render(lambda figure: self.draw(data, figure)),
        )
        return self._completed(result)

    def save_figure(self, data: Data, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Draw a result again, as a PDF, an SVG or a PNG file.

        Args:
            data: What `run` or `measure` returned with these parameters, or what `dendmem.load` read of it.
            path: The file. Its name's ending decides the format.
            overwrite: Whether to replace a file that is there.

        Returns:
            The file's path.
        """
        return save_figure(partial(self.draw, data), Path(path), overwrite=overwrite)

    @property
    def is_random(self) -> bool:
        """Whether another seed could give another result."""
        return hasattr(self, "seed")

    @property
    def keeps_shares(self) -> bool:
        """Whether, under MPI, each rank's result covers its own cells only."""
        return False

    def _input_notes(self) -> list[str]:
        """List notes on how the user's files were read, which are shown before the run and saved with it."""
        return []

    def _completed(self, result: Result) -> Result:
        """Add to a result whatever a family of protocols keeps with each run."""
        return result

    def is_published(self) -> bool:
        """Whether the parameters are the defaults or a preset's, the incidental ones aside."""
        return self.is_preset(None) or any(map(self.is_preset, self.presets))

    def is_preset(self, name: str | None) -> bool:
        """Compare the parameters with a named setting, the seed and the engine aside.

        Args:
            name: One of `presets`, or None for the defaults.

        Returns:
            Whether they are the same.
        """
        mine = self.as_dict()
        theirs = self.preset(name).as_dict()
        return all(mine[key] == theirs[key] for key in mine if key not in self.incidental)

    @classmethod
    def headline(cls) -> str:
        return (inspect.getdoc(cls) or cls.name).splitlines()[0]

    @classmethod
    def main(cls) -> NoReturn:
        """Run as a script, with the options on the command line."""
        sys.exit(exit_status_of(lambda: run_command(cls, sys.argv[1:])))
