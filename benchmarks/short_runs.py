"""For the benchmarks that load the mechanisms, or time the set-up, with a run that ends before its cue."""

import logging


def hide_late_cue_warnings() -> None:
    """Drop the warning that the cue of a 1 ms run does nothing. All other notes are still shown."""
    logging.getLogger("dendmem").addFilter(
        lambda record: "as the run ends at 1 ms" not in record.getMessage()
    )
