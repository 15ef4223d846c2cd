"""Notes, which go through the logger "dendmem", and progress bars. A worker's are shown by its parent."""

import logging
import sys
import time
import uuid
from functools import cache, partial
from typing import Self

from tqdm import tqdm

from dendmem.launcher import is_first_rank
from dendmem.processes import in_first_process

REFRESH_S = 0.2
LOG_FILE_REFRESH_S = 10.0

_logger = logging.getLogger("dendmem")
_bars: dict[str, tqdm] = {}


def note(message: str, level: int = logging.INFO) -> None:
    """Tell the user something, once however many ranks there are."""
    if is_first_rank():
        in_first_process(partial(_log, level, message))


def warn(message: str) -> None:
    """Tell the user of something that may make a result other than they expect."""
    note(message, logging.WARNING)


@cache
def warn_once(message: str) -> None:
    """Warn only once of a setting, which a script may well use in hundreds of runs."""
    warn(message)


class Progress:
    """A bar that appears only when the work takes more than two seconds. `progress` makes one."""

    def __init__(self, label: str, total: float, show: bool) -> None:
        self.label = label
        self.total = total
        self.done = 0.0
        self._key = uuid.uuid4().hex if show and is_first_rank() else ""
        self._shown_s = 0.0
        self._show()

    def update(self, amount: float = 1) -> None:
        """Count some more of the work as done."""
        self.done = min(self.done + amount, self.total)
        if time.monotonic() - self._shown_s > REFRESH_S:
            self._show()

    def start_again(self, label: str) -> None:
        """Close the bar and open an empty one, so that the time left is not judged from abandoned work."""
        self._close()
        self.label = label
        self.done = 0.0
        self._show()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def _close(self) -> None:
        if self._key:
            in_first_process(partial(_close_bar, self._key))

    def _show(self) -> None:
        self._shown_s = time.monotonic()
        if self._key:
            in_first_process(partial(_draw_bar, self._key, self.label, self.total, self.done))


def progress(label: str, total: float, *, show: bool = True) -> Progress:
    """A progress bar on standard error, to be used in a `with` statement."""
    return Progress(label, total, show)


def _log(level: int, message: str) -> None:
    if is_first_rank():
        _logger.log(level, message)


def _draw_bar(key: str, label: str, total: float, done: float) -> None:
    if key not in _bars:
        is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        _bars[key] = tqdm(
            desc=label,
            disable=not (is_first_rank() and _logger.isEnabledFor(logging.INFO)),
            delay=2,
            mininterval=REFRESH_S if is_watched else LOG_FILE_REFRESH_S,
            miniters=0,
            leave=not is_watched,  # in a file, what follows must start on a line of its own
            bar_format="{desc} {percentage:3.0f}% |{bar:25}| {elapsed} gone, {remaining} left",
        )
    bar = _bars[key]
    bar.total = total
    bar.update(done - bar.n)


def _close_bar(key: str) -> None:
    if key in _bars:
        _bars.pop(key).close()


class _AboveTheBars(logging.Handler):
    """Prints a note, unless the user's own logging will."""

    def emit(self, record: logging.LogRecord) -> None:
        streams = [getattr(handler, "stream", None) for handler in logging.getLogger().handlers]
        if not (_logger.propagate and (sys.stderr in streams or sys.stdout in streams)):
            tqdm.write(record.getMessage(), file=sys.stderr)


_logger.addHandler(_AboveTheBars())
if _logger.level == logging.NOTSET:
    _logger.setLevel(logging.INFO)
