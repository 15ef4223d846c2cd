"""The program that a `Worker` runs: `python worker_main.py SOCKET`.

It imports only the standard library, so a call that needs little starts quickly.
"""

import os
import pickle
import runpy
import signal
import sys
import threading
import time
import traceback
from multiprocessing.connection import Connection
from typing import Any


def portable(error: BaseException) -> BaseException:
    """The error as another process can raise it. One that is not dendmem's gets its traceback as a note."""
    if type(error).__module__.startswith("dendmem"):
        return error
    where = "".join(traceback.format_exception(error))
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(repr(error))
    copy.add_note(f"In the process that made the run:\n{where}")
    return copy


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _call(content: bytes) -> Any:
    """Make a pickled call: a function, or a Python file's path with a function's name and its arguments."""
    call = pickle.loads(content)
    if callable(call):
        return call()
    path, function, arguments = call
    return runpy.run_path(path)[function](*arguments)


def _serve(line: Connection) -> None:
    """Answer each call with a pair of its error and its result, of which one is None."""
    while True:
        try:
            call = line.recv_bytes()
        except (EOFError, OSError):
            return
        answer: tuple[BaseException | None, Any]
        try:
            answer = None, _call(call)
        except (Exception, SystemExit) as error:
            answer = portable(error), None
        sys.stdout.flush()
        line.send(answer)
        del answer


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    os.set_inheritable(int(sys.argv[1]), False)
    LINE_TO_PARENT = Connection(int(sys.argv.pop(1)))
    _serve(LINE_TO_PARENT)
