"""Child processes: a fresh Python that makes calls for this one, and a fork that tries something out."""

import os
import pickle
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, Self, TypeVar

from dendmem import worker_main
from dendmem.errors import DendmemError
from dendmem.launcher import environment_without_launcher
from dendmem.packing import PickledCall, pickled

T = TypeVar("T")


class ProcessDiedError(DendmemError):
    """A child process ended without an answer. `status` is its exit status, or minus its signal."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        return (
            f"The simulation's process died with status {self.status}, perhaps for want of memory. "
            "Use a smaller network, or more --ranks."
        )


def child_environment() -> dict[str, str]:
    """The environment for a Python that imports as this one does, and is no MPI rank."""
    folders = (str(Path(entry).absolute()) for entry in sys.path)
    return environment_without_launcher() | {"PYTHONPATH": os.pathsep.join(folders)}


class Worker:
    """A fresh Python that makes calls, one after another, and ends when this process does.

    Args:
        folder: Its working directory; by default the present one.
        environment: Variables to set besides those of this process.
        log: A file that takes all that it prints. Such a worker runs foreign code, so it is kept from the
            terminal, and whatever it has started ends with it.
        quiet: Whether to drop its notes and progress bars, which are otherwise shown by this process.
    """

    def __init__(
        self,
        *,
        folder: Path | None = None,
        environment: Mapping[str, str] = {},
        log: Path | None = None,
        quiet: bool = False,
    ) -> None:
        self._parent = os.getpid()
        self._quiet = quiet
        self._leads_group = log is not None
        ours, theirs = socket.socketpair()
        with theirs, ExitStack() as files:
            output = files.enter_context(log.open("wb")) if log else None
            self._process = subprocess.Popen(
                [sys.executable, "-P", worker_main.__file__, str(theirs.fileno())],
                cwd=folder,
                env=child_environment() | dict(environment),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=[theirs.fileno()],
                start_new_session=self._leads_group,
            )
        self._line = Connection(ours.detach())

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def start(self, call: Callable[[], Any] | PickledCall) -> None:
        """Begin a call, and return at once."""
        content = (call if isinstance(call, PickledCall) else pickled(call)).content
        with suppress(OSError):  # `result` reports a worker that is gone
            self._line.send_bytes(content)

    def result(self, timeout_s: float | None = None) -> Any:
        """Wait for the call's result, or raise its error, a `TimeoutError` or a `ProcessDiedError`."""
        while callable(message := self._next_message(timeout_s)):
            if not self._quiet:
                in_first_process(message)
        error, result = message
        if error is not None:
            raise error
        return result

    def call(self, call: Callable[[], T], timeout_s: float | None = None) -> T:
        """Make a call, and wait for its result."""
        self.start(call)
        return self.result(timeout_s)

    def call_in_file(self, path: Path, function: str, *arguments: Any, timeout_s: float | None = None) -> Any:
        """Call a function of a Python file. This spares the worker the import of dendmem."""
        self.start(PickledCall(pickle.dumps((str(path), function, arguments)), has_users_code=False))
        return self.result(timeout_s)

    def _next_message(self, timeout_s: float | None) -> Any:
        try:
            answered = self._line.poll(timeout_s)  # once NEURON has run, Ctrl-C no longer breaks a plain read
            return self._line.recv() if answered else (TimeoutError(), None)
        except (EOFError, OSError):
            if self._process.wait() == -signal.SIGINT:
                raise KeyboardInterrupt from None
            raise ProcessDiedError(self._process.returncode) from None

    def close(self) -> None:
        if self._parent == os.getpid():  # and not a fork of it
            if self._leads_group:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._process.wait()
        self._line.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def in_first_process(call: Callable[[], Any]) -> None:
    """Have the process that the user started make a call, such as one that shows a note. Do not wait."""
    line = getattr(sys.modules["__main__"], "LINE_TO_PARENT", None)
    if line is None:
        call()
    else:
        line.send(call)


def in_fork(call: Callable[[], T]) -> T:
    """Make a call in a copy of this process, so that whatever it changes or breaks is forgotten."""
    receiving, sending = Pipe(duplex=False)
    if (fork := os.fork()) == 0:
        try:
            sending.send((None, call()))
        except BaseException as failure:
            sending.send((worker_main.portable(failure), None))
        finally:
            os._exit(0)
    sending.close()
    with receiving:
        try:
            error, result = receiving.recv()
        except EOFError:
            raise ProcessDiedError(os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1])) from None
    os.waitpid(fork, 0)
    if error is not None:
        raise error
    return result
