"""Handing spikes to Neo, NWB and pynapple, which the extra `export` installs."""

import io
import os
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from dendmem.analysis.extras import library
from dendmem.analysis.from_nwb import LABEL, PREVIOUS_CUE, ZERO
from dendmem.analysis.reading import read_spikes
from dendmem.analysis.spikes import Spikes, check_all_cells
from dendmem.errors import InputError
from dendmem.io.run_folder import check_writable, write_atomically
from dendmem.version import __version__

GAP_MS = 1000.0  # between trials that are laid end to end; pynapple would merge any that touch
_NWB_COLUMNS = ("tags", "timeseries", PREVIOUS_CUE, ZERO)  # which have a meaning of their own


def to_neo(spikes: Any) -> Any:
    """Convert spikes for Neo, and so for Elephant.

    Args:
        spikes: Anything that `read_spikes` takes or gives.

    Returns:
        A `neo.Block` with a segment for each trial, whose annotations are the trial's labels. A segment has a
        spike train in ms for each cell, silent or not.
    """
    neo = library("neo")
    spikes = read_spikes(spikes)
    start_ms, stop_ms = _span_ms(spikes)
    times_ms = {key: times.to_numpy() for key, times in spikes.table.groupby(["trial", "cell"])["time_ms"]}
    block = neo.Block()
    for labels in spikes.trials.to_dict("records"):
        segment = neo.Segment()
        segment.annotations.update(
            {name: None if value is pd.NA else value for name, value in labels.items()}
        )
        for cell, angle_deg in zip(spikes.cells.tolist(), spikes.angles_deg.tolist(), strict=True):
            fired_ms = times_ms.get((labels["trial"], cell), [])
            train = neo.SpikeTrain(fired_ms, units="ms", t_start=start_ms, t_stop=stop_ms)
            train.annotate(cell=cell, angle_deg=angle_deg)
            segment.spiketrains.append(train)
        block.segments.append(segment)
    return block


def to_pynapple(spikes: Any) -> Any:
    """Convert spikes for pynapple. The trials are laid end to end, a second apart.

    Args:
        spikes: Anything that `read_spikes` takes or gives.

    Returns:
        A `pynapple.TsGroup` in seconds, whose `time_support` has an interval for each trial, with its labels.
    """
    pynapple = library("pynapple")
    spikes = read_spikes(spikes)
    periods_s, times_s = _end_to_end(spikes)
    support = pynapple.IntervalSet(periods_s[:, 0], periods_s[:, 1], metadata=spikes.trials)
    trains = {cell: pynapple.Ts(times, time_support=support) for cell, times in times_s.items()}
    return pynapple.TsGroup(trains, time_support=support, metadata={"angle_deg": spikes.angles_deg})


def to_nwb(
    spikes: Any,
    path: str | os.PathLike[str],
    *,
    metadata: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write spikes as a Neurodata Without Borders file. The trials are laid end to end, a second apart.

    Args:
        spikes: Anything that `read_spikes` takes or gives.
        path: The file to write. It gets a table of units, with the intervals in which they were observed, and
            one of trials with their labels.
        metadata: Arguments of `pynwb.NWBFile`, such as `session_description`, `session_start_time` and
            `experimenter`. Its `subject` is a mapping with those of `pynwb.file.Subject`. An archive needs
            the subject's `subject_id`, `species`, `sex` and `age`. By default the session starts now.
        overwrite: Whether to replace a file that is there.

    Returns:
        The file's path.
    """
    pynwb = library("pynwb")
    path = Path(path)
    if path.is_dir() or (path.exists() and not overwrite):
        raise InputError(f"{path} exists. Name another file, or give overwrite=True to replace a file.")
    check_writable(path.parent, "path")
    spikes = read_spikes(spikes)
    periods_s, times_s = _end_to_end(spikes)
    content = _session(pynwb, metadata or {})
    _add_trials(content, spikes, periods_s)
    content.add_unit_column("angle_deg", "The cell's preferred angle, in degrees")
    for (cell, times), angle_deg in zip(times_s.items(), spikes.angles_deg.tolist(), strict=True):
        content.add_unit(id=cell, spike_times=times, obs_intervals=periods_s, angle_deg=angle_deg)
    if spikes.population:
        content.add_unit_column("population", "The cell's population", [spikes.population] * len(times_s))
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file, pynwb.NWBHDF5IO(file=file, mode="w") as writer:
        writer.write(content)
    write_atomically(path, buffer.getvalue())
    return path


def _session(pynwb: Any, metadata: Mapping[str, Any]) -> Any:
    """An NWB file that holds only the metadata."""
    usual = {
        "session_description": f"Spikes exported by dendmem {__version__}",
        "identifier": uuid.uuid4().hex,
        "session_start_time": datetime.now(UTC),
    }
    try:
        arguments = usual | dict(metadata)
        if isinstance(subject := arguments.get("subject"), Mapping):
            arguments["subject"] = pynwb.file.Subject(**subject)
        return pynwb.NWBFile(**arguments)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"NWB does not take this metadata ({error}). Give pynwb.NWBFile's arguments."
        ) from None


def _add_trials(content: Any, spikes: Spikes, periods_s: np.ndarray) -> None:
    """Add the trials and their labels to an NWB file.

    NWB has no missing value, so a missing number becomes NaN, and a missing word empty.
    """
    for trial, (start_s, stop_s) in zip(spikes.trials["trial"].tolist(), periods_s.tolist(), strict=True):
        content.add_trial(id=trial, start_time=start_s, stop_time=stop_s)
    if spikes.start_ms:
        zeros_s = periods_s[:, 0] - spikes.start_ms / 1000
        content.add_trial_column(ZERO, "The moment from which the trial's own times count", zeros_s.tolist())
    if spikes.previous_deg is not None:
        cues_deg = pd.to_numeric(spikes.previous_deg.reindex(spikes.trials["trial"]), errors="coerce")
        about = "The cue of the trial before, in degrees, whether or not that trial is in this file"
        content.add_trial_column(PREVIOUS_CUE, about, cues_deg.to_numpy(float, na_value=np.nan).tolist())
    for name, labels in spikes.trials.items():
        values = labels.astype(object).where(labels.notna(), np.nan).infer_objects()
        if pd.api.types.infer_dtype(values) == "boolean" and values.hasnans:
            values = values.astype(float)
        is_numeric = pd.api.types.is_numeric_dtype(values)
        data = values.tolist() if is_numeric else ["" if pd.isna(value) else str(value) for value in values]
        column = str(name).replace("/", "_").replace(":", "_")
        while column in (*_NWB_COLUMNS, *content.trials.colnames) or hasattr(content.trials, column):
            column = f"label_{column}"
        content.add_trial_column(column, f"{LABEL}{name}", data)


def _span_ms(spikes: Spikes) -> tuple[float, float]:
    """The start and the end of a trial, wide enough for every spike."""
    check_all_cells(spikes, "An export")
    times_ms = spikes.table["time_ms"].to_numpy()
    stop_ms = float(times_ms.max(initial=spikes.end_ms))
    return float(times_ms.min(initial=spikes.start_ms)), stop_ms


def _end_to_end(spikes: Spikes) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """Each trial's start and end, and each cell's spike times, in seconds on one clock."""
    start_ms, stop_ms = _span_ms(spikes)
    zeros_ms = (stop_ms - start_ms + GAP_MS) * np.arange(len(spikes.trials)) - start_ms
    trials = pd.Index(spikes.trials["trial"]).get_indexer(spikes.table["trial"])
    by_cell = ((spikes.table["time_ms"] + zeros_ms[trials]) / 1000).groupby(spikes.table["cell"])
    fired = {cell: np.sort(times.to_numpy()) for cell, times in by_cell}
    periods_s = (zeros_ms[:, None] + [start_ms, stop_ms]) / 1000
    return periods_s, {cell: fired.get(cell, np.empty(0)) for cell in spikes.cells.tolist()}
