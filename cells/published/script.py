"""Watching the authors' code for the simulations that it starts, and stopping it at one."""

import inspect
import math
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, NamedTuple

from dendmem.cells.published.workspace import (
    BOX_FUNCTION,
    BUTTON_FUNCTION,
    EXECUTE_FUNCTION,
    QUIT_PROCEDURE,
    RADIO_FUNCTION,
)
from dendmem.mechanisms.handlers import LAST, InitialisationHandler
from dendmem.mechanisms.loading import mechanisms

LONGEST_SEGMENT_MS = 2e5  # the segments times the duration of simulations that take a few seconds
CHECK_EVERY_MS = 10.0

_STAND_INS = f"""
dendmem_quitting = 0
dendmem_stopping = 0
proc {QUIT_PROCEDURE}() {{
    dendmem_quitting = 1
    execerror("quit")
}}
func {EXECUTE_FUNCTION}() {{ local succeeded
    if (numarg() == 1) {{
        succeeded = execute1($s1)
    }} else if (argtype(2) == 0) {{
        succeeded = execute1($s1, $2)
    }} else if (numarg() == 2) {{
        succeeded = execute1($s1, $o2)
    }} else {{
        succeeded = execute1($s1, $o2, $3)
    }}
    if (dendmem_stopping || dendmem_quitting) execerror("dendmem stops the script here")
    return succeeded
}}
objref dendmem_buttons
dendmem_buttons = new List()
proc dendmem_keep_button() {{
    dendmem_buttons.append(new String($s1))
    dendmem_buttons.append(new String($s2))
    dendmem_buttons.append(new String($s3))
}}
func {BUTTON_FUNCTION}() {{
    if (numarg() == 1) dendmem_keep_button($s1, $s1, "")
    if (numarg() > 1) if (argtype(2) == 2) dendmem_keep_button($s1, $s2, "")
    return 0
}}
func {RADIO_FUNCTION}() {{
    if (numarg() > 1) if (argtype(2) == 2) dendmem_keep_button($s1, $s2, "radio")
    return 0
}}
objref dendmem_boxes
dendmem_boxes = new List()
func {BOX_FUNCTION}() {{
    dendmem_boxes.append(new String($s1))
    return 0
}}
"""


class Button(NamedTuple):
    """A button on one of the authors' panels, with the hoc statement that it runs."""

    label: str
    statement: str
    is_radio: bool


class Script:
    """The authors' code as it runs.

    Args:
        h: NEURON's interpreter, with stdrun.hoc loaded.
        stop_at_run: Whether to stop at the first time step. With None, it is stopped only if its simulations
            turn out to be long.
        patience_s: The processor time after its first step that also counts as long, in s.

    Attributes:
        simulation_mv: The voltage from which its first simulation started, or None if there was none.
        stopped: Whether it was stopped in a simulation.
        went_on: Whether it caught the error that stopped it, and so may have changed the cell since.
        has_quit: Whether it called quit() or exit().
        variables: The local variables of the Python functions in which it was stopped.
    """

    def __init__(self, h: Any, stop_at_run: bool | None, patience_s: float = math.inf) -> None:
        self.h = h
        self.stop_at_run = stop_at_run
        self.simulation_mv: float | None = None
        self.stopped = False
        self.went_on = False
        self.has_quit = False
        self.variables: dict[str, Any] = {}
        self._initial_mv = 0.0
        self._segment_ms = 0.0
        self._patience_s = patience_s
        self._deadline_s = math.inf
        self._alive: list[Any] = []
        self._is_running = False
        self._handler = InitialisationHandler(h, LAST, self._await_first_step)
        # Only stdinit() calls cvode_simgraph(), and there are no graphs for it to prepare.
        h("dendmem_stdinit = 0\nproc cvode_simgraph() { dendmem_stdinit = 1 }")
        h(_STAND_INS)

    @property
    def used_standard_run(self) -> bool:
        """Whether it has called run() or stdinit(), whose start-up can be called again."""
        return bool(self.h.dendmem_stdinit)

    @property
    def buttons(self) -> list[Button]:
        """The buttons that its hoc has made so far. Those whose text is not UTF-8 are left out."""
        texts = [_text_of(string) for string in self.h.dendmem_buttons]
        rows = zip(texts[::3], texts[1::3], texts[2::3], strict=True)
        return [Button(label or action, action, bool(radio)) for label, action, radio in rows if action]

    @property
    def boxes(self) -> list[str]:
        """The labels of the check boxes and state buttons that its hoc has made so far."""
        return [_text_of(string) or "(no label)" for string in self.h.dendmem_boxes]

    def run(self, code: Callable[[], Any]) -> Any:
        """Run a piece of the code, and return its result; or None if it quits or is stopped."""
        self._is_running = True
        try:
            result = code()
            self.went_on |= bool(self.h.dendmem_stopping)
            return result
        except SystemExit:
            self.went_on |= bool(self.h.dendmem_stopping)
            self.has_quit = True
        except Exception:
            if not (self.h.dendmem_stopping or self.h.dendmem_quitting):
                raise
        finally:
            self.has_quit |= bool(self.h.dendmem_quitting)
            self.h.dendmem_quitting = 0
            self.h.dendmem_stopping = 0
            self._is_running = False
        return None

    def _await_first_step(self) -> None:
        """Ask to be called at the first time step.

        An event at 0 ms arrives with that step, or after a settling run at negative times.
        """
        if self._is_running and (first := next(iter(self.h.allsec()), None)) is not None:
            self._initial_mv = first(0.5).v
            self.h.cvode.event(0, self._on_step)

    def _on_step(self) -> None:
        if not self._is_running:
            return
        if self.simulation_mv is None:
            self.simulation_mv = self._initial_mv
            self._deadline_s = time.process_time() + self._patience_s
        if self.stop_at_run is False:
            return
        if (
            self.stop_at_run
            or self._segment_ms > LONGEST_SEGMENT_MS
            or time.process_time() > self._deadline_s
        ):
            self.stopped = True
            self.went_on |= bool(self.h.dendmem_stopping)
            self.h.dendmem_stopping = 1
            self._keep_alive(inspect.currentframe())
            raise RuntimeError("dendmem stops the script here")
        self._segment_ms += CHECK_EVERY_MS * sum(section.nseg for section in self.h.allsec())
        self.h.cvode.event(self.h.t + CHECK_EVERY_MS, self._on_step)

    def _keep_alive(self, frame: FrameType | None) -> None:
        """Keep the script's objects alive, as the cell may belong to a function that is about to be left."""
        while frame is not None and frame.f_code is not Script.run.__code__:
            if not frame.f_globals.get("__name__", "").startswith("dendmem"):
                self.variables = dict(frame.f_locals) | self.variables
                self._alive.append(frame)
            frame = frame.f_back
        kinds = [name for name, _ in mechanisms(self.h, (1,))]
        self._alive += [section.cell() for section in self.h.allsec()]
        self._alive += [list(self.h.List(kind)) for kind in (*kinds, "NetCon", "FInitializeHandler")]


def _text_of(string: Any) -> str:
    try:
        return str(string.s).strip()
    except UnicodeError:
        return ""
