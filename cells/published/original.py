"""The authors' own cell, built by their code and put through their start-up. It needs a process to itself."""

import math
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dendmem.cells.published import allen, netpyne, transcript
from dendmem.cells.published.anatomy import OriginalSections
from dendmem.cells.published.authors import AuthorsCode
from dendmem.cells.published.mod_files import ModFiles
from dendmem.cells.published.model_file import ModelFile
from dendmem.cells.published.pointers import point_at_constants, unset_pointers
from dendmem.cells.published.script import Script
from dendmem.cells.published.stimuli import SIDING, Stimuli
from dendmem.errors import DendmemError, InputError
from dendmem.mechanisms import hoc
from dendmem.mechanisms.handlers import BEFORE_INITIAL_BLOCKS, FIRST, InitialisationHandler
from dendmem.mechanisms.loading import loaded_code
from dendmem.processes import in_fork

NEURONS_CELSIUS = 6.3
NEURONS_V_INIT = -65.0
ROUNDING = 1e-3  # of a section of 0.1 µm, whose points lie 1 mm from the origin in single precision
MOD_FILES_HINT = " If it has mod files, name their folder as `mechanisms`."
_MISSING = re.compile(r"Can't open|Couldn't (find|open)|could not open|No such file|FileNotFound", re.I)


class MissingFileError(InputError):
    """The authors' code found no file where it looked. It may from another working folder."""


class UnfinishedScriptError(InputError):
    """The authors' code started a simulation and gave no cell. It may if it is stopped there."""


def load_mod_files(file: ModelFile) -> ModFiles:
    """Compile and load a model's mod files; of a cell that is given as data, only those that it uses."""
    if file.allen_fit:
        return ModFiles(file.mechanisms, allen.mechanisms_in(allen.read_fit(file.allen_fit)))
    if file.netpyne:
        return ModFiles(
            file.mechanisms, netpyne.mechanisms_in(netpyne.read_rule(file.netpyne, str(file.cell)))
        )
    return ModFiles(file.mechanisms)


class Original:
    """The cell as its authors' code builds it, without the stimuli of their experiment.

    Args:
        file: The model file, with its working folder set.
        log: The file to which this process prints.
        patience_s: As for `Script`.

    Attributes:
        mods: The model's mod files.
        default_globals: The mechanisms' globals before the authors' code ran.
        number: Which of the cells that the code has made is to be taken, from 1; or None for the named one.
        anatomy: The cell's sections, once it has started up.
        stimuli: What was then left out.
        notes: Choices of which the user should know.
    """

    anatomy: OriginalSections
    stimuli: Stimuli

    def __init__(self, file: ModelFile, log: Path, patience_s: float = math.inf) -> None:
        self.h = hoc()
        self.file = file
        self.log = log
        self.number = file.cell if isinstance(file.cell, int) else None
        self._fit = allen.read_fit(file.allen_fit) if file.allen_fit else None
        conditions = self._fit["conditions"][0] if self._fit else {}
        self._celsius = conditions.get("celsius") if file.celsius is None else file.celsius
        self._v_init = conditions.get("v_init") if file.v_init is None else file.v_init
        self.mods = load_mod_files(file)
        self.notes = list(self.mods.notes())
        self.default_globals = self.all_globals()
        for library in ("stdlib.hoc", "stdrun.hoc", "import3d.hoc"):
            self.h.load_file(library)
        self._windows = self.h.PWManager()  # scripts refer to the first, which only a screen would bring
        self.script = Script(self.h, file.stop_at_run, patience_s)
        self.code = AuthorsCode(self.h, file, self.script)
        self._build()

    @property
    def soma(self) -> Any:
        """The segment in the middle of the soma."""
        return self.anatomy.sections[self.anatomy.soma](0.5)

    def all_globals(self) -> dict[str, float]:
        return transcript.globals_of([name for name in loaded_code(self.h) if name != "morphology"])

    def start_up(self, dt: float, before_initial_blocks: Callable[[], None] = lambda: None) -> None:
        """Bring the cell to where its authors' run begins, with fixed steps of `dt` ms.

        Args:
            dt: The time step, in ms.
            before_initial_blocks: Called in every `finitialize`, after the authors' own handlers.
        """
        h = self.h
        self._take_cell()
        self._note_numerical_method()
        self.stimuli.leave_out(self.anatomy.sections)
        h.cvode_active(0)
        if not self._has_started_up():
            handlers = [
                InitialisationHandler(h, FIRST, self._set_temperature),
                InitialisationHandler(h, BEFORE_INITIAL_BLOCKS, before_initial_blocks),
            ]
            h.dt = dt
            h.steps_per_ms = 1 / dt
            self._choose_v_init()
            self._check_pointers()
            with self._explaining("its start-up, init(), failed"):
                h.stdinit()
            del handlers
            self.anatomy = self._anatomy()  # init() may have changed the tree, or added a stimulus
            self.stimuli.leave_out(self.anatomy.sections)
            h.cvode_active(0)
        self._set_temperature()
        if self._celsius is None and h.celsius == NEURONS_CELSIUS:
            self.notes.append(
                f"nothing sets a temperature, so it runs at NEURON's {NEURONS_CELSIUS} °C. If its authors "
                "used another, add `celsius`."
            )

    def advance(self) -> None:
        """Take one time step, by the authors' own advance() if they have one."""
        if self._has_started_up():
            self.h.fadvance()
        else:
            self.h.advance()

    def round_points(self) -> None:
        """Enter the cell's 3-D points again, as a copy must.

        NEURON keeps them in single precision, and the lengths that it once took from them in double. A
        section that would change by more than such rounding is an `InputError`.
        """
        for section in self.anatomy.sections:
            if points := transcript.points_of(section):
                before = [(segment.area(), segment.ri()) for segment in section]
                section.pt3dclear()
                for point in points:
                    section.pt3dadd(*point)
                after = [(segment.area(), segment.ri()) for segment in section]
                if not np.allclose(after, before, rtol=ROUNDING, atol=0):
                    raise InputError(
                        f"the 3-D points of {section.name()} do not give its area and resistance, so it "
                        "cannot be copied. Clear them with pt3dclear() in `after`, and set L and diam."
                    )

    def simplify_other_cells(self) -> None:
        """Take the channels out of the rest of a network, which can no longer reach this cell."""
        cell_sections = set(self.anatomy.sections)
        others = [section for section in self.h.allsec() if section not in cell_sections]
        if len(others) > 2 * len(cell_sections):
            for section in others:
                for mechanism in transcript.mechanisms_in(section):
                    if not mechanism.endswith("_ion"):
                        section.uninsert(mechanism)

    def _has_started_up(self) -> bool:
        """Whether a script was stopped after a start-up that is no procedure, and so cannot be repeated."""
        is_overruled = self.code.was_changed or self._v_init is not None
        is_overruled |= self._celsius not in (None, self._own_celsius)
        return self.script.stopped and not self._used_standard_run and not is_overruled

    def _build(self) -> None:
        file = self.file
        os.chdir(file.folder or ".")
        beside = (os.path.relpath(path.parent) for path in file.hoc)
        os.environ["HOC_LIBRARY_PATH"] = ":".join([*beside, os.environ.get("HOC_LIBRARY_PATH", "")])
        if self._celsius is not None:
            self.h.celsius = float(self._celsius)
        if self._v_init is not None:  # a template may check it
            self.h.v_init = float(self._v_init)
        with self._explaining("its code failed", building=True):
            if self._fit and file.morphology:
                self.code.cell = allen.AllenCell(self.h, self._fit, file.morphology, self.log.parent)
            elif file.netpyne:
                self.code.cell = netpyne.NetpyneCell(self.h, netpyne.read_rule(file.netpyne, str(file.cell)))
            else:
                self.code.run()
        self._own_celsius = self.h.celsius
        self._used_standard_run = self.script.used_standard_run
        if self._may_stop_earlier() and (self.script.stopped or self._is_empty()):
            raise UnfinishedScriptError("its code runs a simulation, and leaves no cell.")
        if absent := re.findall(r"Couldn't find: (\S+)", self._printed()):
            self.notes.append(f"its code did not find {', '.join(dict.fromkeys(absent))}, and went on.")
        if self.script.went_on:
            self.notes.append(
                "its code caught the error that was to stop it at its first simulation, and went on. Check "
                "that it changes the cell no further, as a drug would; or name a file that only builds the "
                "cell."
            )
        elif self.script.stopped:
            self.notes.append(
                "its code starts a simulation, and the cell was taken as it was at that moment."
            )
        elif self.script.simulation_mv is not None:
            self.notes.append(
                "its code runs a simulation, and the cell was taken as the code leaves it. To take it as "
                "it is in the first simulation, add stop_at_run = true."
            )

    def _is_empty(self) -> bool:
        return next(iter(self.h.allsec()), None) is None

    def _take_cell(self) -> None:
        if self._is_empty():
            what = "quit before it built a cell" if self.script.has_quit else "built no cell"
            raise InputError(
                f"its code {what}. Name the `template` to make, or in `after` the procedure that builds it."
            )
        self.anatomy = self._anatomy()
        self.stimuli = Stimuli(self.h, self.file, self.code.named)
        self._constants = point_at_constants(self.anatomy.sections, self._processes(), self.file.pointers)

    def _anatomy(self) -> OriginalSections:
        return OriginalSections(self.h, self.code.cell, self.code.variables, self.file.names, self.number)

    def _may_stop_earlier(self) -> bool:
        return self.file.stop_at_run is None and self.script.simulation_mv is not None

    def _set_temperature(self) -> None:
        if self._celsius is not None and self.h.celsius != float(self._celsius):
            note = f"its code sets {self.h.celsius:g} °C, and the model file's {self._celsius:g} °C was used."
            self.notes += [] if note in self.notes else [note]
            self.h.celsius = float(self._celsius)

    def _choose_v_init(self) -> None:
        """Set the starting voltage. A script that calls finitialize by itself need not have set v_init."""
        h = self.h
        simulated_by_hand = self.script.simulation_mv is not None and not self._used_standard_run
        if self._v_init is not None:
            h.v_init = float(self._v_init)
        elif simulated_by_hand and (self.script.stopped or h.v_init == NEURONS_V_INIT):
            h.v_init = self.script.simulation_mv

    def _note_numerical_method(self) -> None:
        if self.h.cvode.active():
            self.notes.append("its code asks for variable time steps, and dendmem takes fixed ones.")

    def _check_pointers(self) -> None:
        """Refuse an unset POINTER on which NEURON crashes. The start-up may yet set it, so that is tried."""
        if unset := unset_pointers(self.anatomy.sections, self._processes()):
            try:
                in_fork(lambda: (self.h.stdinit(), self.h.fadvance()))
            except (DendmemError, RuntimeError):
                each = "; ".join(f"{name} of {', '.join(kinds)}" for name, kinds in unset.items())
                example = ", ".join(f"{name} = 0" for name in unset)
                raise InputError(
                    f"its code leaves a POINTER unset, on which NEURON crashes: {each}. Name the script that "
                    f"sets it, or give it a constant, as in pointers = {{{example}}}."
                ) from None

    def _processes(self) -> list[Any]:
        return [process for section in self.anatomy.sections for process in transcript.processes_on(section)]

    @contextmanager
    def _explaining(self, what: str, building: bool = False) -> Iterator[None]:
        """Turn a failure of the authors' code into a message with its likely cause."""
        try:
            yield
        except DendmemError:
            raise
        except Exception as error:
            explained = self._explained(error, what)
            if building and self._may_stop_earlier():
                raise UnfinishedScriptError(str(explained)) from None
            raise explained from None

    def _printed(self) -> str:
        sys.stdout.flush()
        sys.stderr.flush()
        return self.log.read_text(errors="replace")

    def _explained(self, error: Exception, what: str) -> InputError:
        log = self._printed()
        messages = re.split(r"(?=NEURON:)", log)[1:]
        said = "".join(text for text in messages if not re.search("stops the script|NEURON: quit", text))
        is_hocs = said and "hoc" in str(error) and isinstance(error, RuntimeError)  # which only repeats it
        words = " ".join((said if is_hocs else f"{type(error).__name__}: {error}. {said}").split())[:400]
        is_missing = _MISSING.search(words) or (_MISSING.search(log) and not self.script.stopped)
        sources = [*self.file.sources, *filter(None, [self.file.allen_fit])]
        code = " ".join(path.read_text(errors="replace") for path in sources)
        for text in (words, "" if is_missing else code):
            for name in sorted(self.mods.broken.keys() - self.mods.stubbed):
                if re.search(rf"(?<![A-Za-z0-9]){name}\b", text):
                    return self.mods.refusal(name)
        if lacking := re.search(rf"(\w+) mechanism not inserted in section {SIDING}", log):
            return InputError(
                f"its code expects {lacking[1]} in every section, and so also in the one that dendmem adds "
                "for the stimuli that it leaves out. In a copy of the model, follow that `forall` with "
                f'if (ismembrane("{lacking[1]}")).'
            )
        if isinstance(error, ModuleNotFoundError):
            return InputError(f"its code needs the Python package {error.name}. Install it beside dendmem.")
        if is_missing:
            return MissingFileError(
                "its code could not open a file. Check that the download is whole, and that `folder` is "
                f"where the code expects to run. {words}"
            )
        hint = "" if self.file.mechanisms else MOD_FILES_HINT
        return InputError(f"{what}.{hint} {words}")
