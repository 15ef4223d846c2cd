"""The failures that reach the user as one message, without a traceback."""

import re

_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z.-]*[a-z])")
_PYTHON_HINT = re.compile(r" \(In Python: [^()]*\)")
_ARGUMENTS = {"overwrite": "overwrite=True", "out": "the folder to save in"}
_ONLY_FLAGS = ("config", "draw", "help", "install", "json", "mpi", "overlap", "preset", "pty", "vary")


class DendmemError(Exception):
    """A run could not be carried out. The message names the cause and the remedy.

    Where a remedy is an option of the command line, the message ends with its name in Python.
    """

    exit_status = 1

    @property
    def for_command_line(self) -> str:
        """The message without the names in Python."""
        return _PYTHON_HINT.sub("", str(self))

    def __str__(self) -> str:
        message = _PYTHON_HINT.sub("", super().__str__())
        flags = [flag for flag in dict.fromkeys(_FLAG.findall(message)) if flag not in _ONLY_FLAGS]
        arguments = [_ARGUMENTS.get(flag, f"{flag.replace('-', '_')}=") for flag in flags]
        return f"{message} (In Python: {', '.join(arguments)})" if arguments else message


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


class SearchError(CalibrationError):
    """The same, found only by searching."""

    exit_status = 1
