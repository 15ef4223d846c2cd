"""The failures that reach the user as one message, without a traceback."""

import dataclasses
import inspect
import re
from traceback import walk_tb
from types import TracebackType

_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z.-]*[a-z])")
_PYTHON_HINT = re.compile(r" \(In Python: [^()]*\)")
_OTHER_NAMES = {"out": ("folder", "path"), "calibration": ("file",)}  # of an option, as an argument


class DendmemError(Exception):
    """A run could not be carried out. The message names the cause and the remedy.

    Where a remedy is an option of the command line that the function called has as an argument, the message
    ends with that argument's name.
    """

    exit_status = 1

    @property
    def for_command_line(self) -> str:
        """The message without the names in Python."""
        return _PYTHON_HINT.sub("", str(self))

    def __str__(self) -> str:
        message = _PYTHON_HINT.sub("", super().__str__())
        arguments = _arguments_of_call(self.__traceback__)
        options = (flag.replace("-", "_") for flag in _FLAG.findall(message))
        names = (name for option in options for name in (option, *_OTHER_NAMES.get(option, ())))
        hints = [
            f"{name}=True" if name == "overwrite" else f"{name}="
            for name in dict.fromkeys(name.partition(".")[0] for name in names)
            if name in arguments
        ]
        return f"{message} (In Python: {', '.join(hints)})" if hints else message


def _arguments_of_call(traceback: TracebackType | None) -> set[str]:
    """Name the arguments of the dendmem function that was called, and the fields of a method's object."""
    for frame, _ in walk_tb(traceback):
        if frame.f_globals.get("__name__", "").partition(".")[0] == "dendmem":
            owner = frame.f_locals.get("self")
            fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
            return {*inspect.getargs(frame.f_code).args, *(field.name for field in fields)}
    return set()


class InputError(DendmemError):
    """A parameter or a file of the user's cannot be used.

    >>> try:
    ...     load("nowhere")
    ... except InputError as error:
    ...     print(error)
    nowhere has no run.json, so it is not a finished run. Name a run's folder.
    """

    exit_status = 2


class WriteError(DendmemError, OSError):
    """A file could not be written, as on a full disk."""


class CalibrationError(InputError):
    """A cell cannot hold the levels that were asked for. It may hold `sites`, and `reason` is the limit."""

    def __init__(self, message: str, sites: int = 0, reason: str = "") -> None:
        super().__init__(message)
        self.sites = sites
        self.reason = reason
