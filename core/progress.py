"""Progress bars and notes on standard error."""

import sys

from tqdm import tqdm

from dendmem.launcher import is_first_rank


def progress(label: str, total: float, *, show: bool = True) -> tqdm:
    """A bar that appears only when the work takes more than two seconds, and seldom writes to a log."""
    return tqdm(
        desc=label,
        total=total,
        disable=not (show and is_first_rank()),
        delay=2,
        mininterval=0.2 if sys.stderr.isatty() else 10,
        leave=False,
        bar_format="{desc} {percentage:3.0f}% |{bar:25}| {elapsed} gone, {remaining} left",
    )


def note(message: str) -> None:
    """Tell the user something, once however many ranks there are."""
    if is_first_rank():
        tqdm.write(message, file=sys.stderr)
