"""Making a memory cell of a tree or a model, by a saved calibration if one fits, or else a new one."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from dendmem.cells import (
    Calibration,
    CompartmentalCell,
    Membrane,
    PublishedCell,
    PublishedModel,
    ReconstructedCell,
    read_model,
)
from dendmem.cells.calibration import READER, CalibrationKey, ModelCalibration
from dendmem.cells.morphology import Tree
from dendmem.cells.published.places import Candidates
from dendmem.cells.sites import Electrotonus, Region
from dendmem.errors import CalibrationError, InputError
from dendmem.identity import file_digest
from dendmem.io.run_folder import check_writable
from dendmem.launcher import is_first_rank
from dendmem.mechanisms.build import cache_folder
from dendmem.networks.calibration import cortical_search, model_sites
from dendmem.networks.calibration.baseline import check_baseline
from dendmem.networks.calibration.pricing import priced
from dendmem.networks.calibration.search import C
from dendmem.networks.calibration.tree_search import METHOD, calibrate, first_guess
from dendmem.networks.cortical import CORTICAL_CELL, CorticalRegime, calibrated_regime, papers_regime
from dendmem.networks.engine import parallel
from dendmem.networks.engine.side_by_side import SideBySide
from dendmem.progress import note, warn

USUAL_SITES = 8
SAME_PLACE_FACTOR = 1.25  # within which a site's input conductance must be the saved one

# The digest of each calibration file as this process read or wrote it, from which a sweep knows its cells.
files_in_use: dict[str, str] = {}


def calibrated_cell(
    tree: Tree,
    sites: int = 8,
    *,
    region: Region = "all",
    branches: Sequence[int] | None = None,
    membrane: Membrane | None = None,
    spines: bool = False,
    file: Path | None = None,
) -> ReconstructedCell:
    """Find the conductances with which a reconstructed tree holds levels. All ranks must call it.

    Args:
        tree: What `read_morphology` returned.
        sites: The number of levels that it must hold.
        region: Where the sites may lie: "all", "basal" or "apical".
        branches: Or the indices of the branches that carry them, in the order of recruitment.
        membrane: The passive cable and the spike.
        spines: Whether each site is a lumped dendrite behind a spine's neck.
        file: The file that keeps the calibration. By default the cache does.

    Returns:
        The calibrated cell.

    >>> cell = calibrated_cell(read_morphology("synthetic"), sites=4)  # doctest: +SKIP
    """
    membrane = membrane or Membrane()
    named = tuple(map(int, branches or ()))
    key = CalibrationKey(
        cell=tree.fingerprint,
        sites=len(named) or sites,
        region=region,
        branches=named,
        membrane=membrane.as_dict(),
        spines=spines,
    )
    path, saved = _look_up(METHOD, key, file)
    if not (found := saved):
        guess = _guess(tree, membrane, key)
        found = calibrate(ReconstructedCell(tree=tree, membrane=membrane, calibration=guess))
    cell = _with_price(ReconstructedCell(tree=tree, membrane=membrane, calibration=found))
    if not saved or (file is None and not saved.price):
        _keep(cell.calibration, path)
    if warning := found.warning():
        warn(warning)
    return cell


def calibrated_model(
    model: PublishedModel | str | os.PathLike[str],
    sites: int | None = None,
    *,
    region: Region = "all",
    branches: Sequence[int] | None = None,
    file: Path | None = None,
) -> PublishedCell:
    """Add NMDA, AMPA and KIR to some sites of a published model, so that it holds levels.

    All ranks must call it.

    Args:
        model: What `read_model` returned, or the path of a model file.
        sites: The number of levels that it must hold. By default 8, or as many of those as it can.
        region: Where the sites may lie: "all", "basal" or "apical".
        branches: Or the indices of the dendritic sections that carry them, in the order of recruitment.
        file: The file that keeps the calibration. By default the cache does.

    Returns:
        The calibrated cell.

    >>> cell = calibrated_model("synthetic", sites=4)  # doctest: +SKIP
    """
    model = model if isinstance(model, PublishedModel) else read_model(model)
    asked = len(branches) if branches else sites
    found = model_calibration(model, asked or USUAL_SITES, region, branches, file, exact=asked is not None)
    if found.limit:
        note(f"{model.name} holds {len(found.sites)} levels, not {USUAL_SITES}: {found.limit}.")
    return PublishedCell(model, found)


def model_calibration(
    model: PublishedModel,
    sites: int,
    region: Region,
    branches: Sequence[int] | None = None,
    file: Path | None = None,
    *,
    exact: bool | None = None,
) -> ModelCalibration:
    """Load or make the calibration of a published model.

    Raises `CalibrationError` if `exact` is True and the model holds fewer levels than `sites`, or if `exact`
    is False and it holds none.
    """
    key = CalibrationKey(
        cell=model.fingerprint, sites=sites, region=region, branches=tuple(map(int, branches or ()))
    )
    path, saved = _look_up(model_sites.METHOD, key, file, partial(_from_earlier_reader, model))
    found = saved if isinstance(saved, ModelCalibration) else model_sites.calibrate_model(model, key)
    held = len(found.sites)
    enough = exact is None or held >= (sites if exact else 1)
    is_news = not saved or (file is None and not saved.price)
    if held and (enough or file is None):
        found = _with_price(PublishedCell(model, found)).calibration or found
    if held and is_news and (enough or file is None):
        _keep(found, path)
        if held < sites and not branches and is_first_rank():  # the next request is for that many
            fewer = replace(key, sites=held).as_saved()
            if not (cached := _cache_file(model_sites.METHOD, fewer)).exists():
                replace(found, made_for=fewer, limit="").save(cached)
    if not enough:
        remedy = (
            f"Use --sites {held}, or choose" if held else "`dendmem run steps` shows how it fires. Choose"
        )
        raise CalibrationError(
            f"{model.name} can hold {held} levels, not {sites}: {found.limit}. {remedy} other sites with "
            "--region or --branches.",
            held,
            found.limit,
        )
    if warning := found.warning():
        warn(warning)
    return found


def cortical_regime(
    cell: CompartmentalCell | Tree | PublishedModel | str | os.PathLike[str] = CORTICAL_CELL,
    sites: int = USUAL_SITES,
    *,
    region: Region = "all",
    branches: Sequence[int] | None = None,
    membrane: Membrane | None = None,
    file: Path | None = None,
) -> CorticalRegime:
    """Find the input with which a network of some cell holds graded memory while firing irregularly.

    A real cell is calibrated for it, once. That adds no current and no standing KIR. All ranks must call it.

    Args:
        cell: What `read_morphology` or `read_model` returned, or the path of a model file. By default it is
            a modified cell of the dissertation, which needs no calibration and takes none of the other
            arguments. A changed copy of that cell is refused unless its baseline is 0.5 to 10 Hz. Its
            `g_cue` has no part in the regime's `cue`, whose weight is the regime's `cue_ns`.
        sites: The number of sites. A cell with too few stretches of dendrite gets fewer, with a note.
        region: Where the sites may lie: "all", "basal" or "apical".
        branches: Or the indices of the branches that carry them, in the order of recruitment.
        membrane: The passive cable and the spike of a morphology.
        file: The file that keeps the calibration. By default the cache does.

    Returns:
        The regime, whose `pool` and `ring` are circuits. A real cell's `cell.calibration` has its margin.

    >>> regime = cortical_regime("synthetic")  # doctest: +SKIP
    """
    if isinstance(cell, CompartmentalCell):
        regime = papers_regime(cell)
        if cell != CORTICAL_CELL:
            check_baseline(regime)
        return regime
    given = cell if isinstance(cell, Tree | PublishedModel) else read_model(cell)
    membrane = membrane or Membrane()
    named = tuple(map(int, branches or ()))
    key = CalibrationKey(
        cell=given.fingerprint,
        sites=len(named) or sites,
        region=region,
        branches=named,
        membrane=membrane.as_dict() if isinstance(given, Tree) else None,
        cortical=True,
    )
    updated = (lambda saved: saved) if isinstance(given, Tree) else partial(_from_earlier_reader, given)
    path, saved = _look_up(cortical_search.METHOD, key, file, updated)
    bare: Any = cortical_search.bare_cell(given, membrane)
    real = _with_price(replace(bare, calibration=saved or cortical_search.calibrate_cortical(bare, key)))
    if not saved:
        _keep(real.calibration, path)
    if real.calibration.limit:
        warn(f"The calibration of {given.name} falls short: {real.calibration.limit}.")
    if warning := real.calibration.warning():
        warn(warning)
    return calibrated_regime(real)


def _with_price(cell: C) -> C:
    """Measure the price of a calibration that is new, or was saved in a format without one."""
    if cell.calibration is None or cell.calibration.price:
        return cell
    with SideBySide() as cores:
        return replace(cell, calibration=priced(cell, cores))  # type: ignore[arg-type]


def _cache_file(method: int, made_for: dict[str, Any]) -> Path:
    digest = hashlib.sha256(json.dumps([method, made_for]).encode()).hexdigest()[:16]
    return cache_folder() / "calibrations" / f"{digest}.json"


def _look_up(
    method: int,
    key: CalibrationKey,
    file: Path | None,
    updated: Callable[[Calibration], Calibration] = lambda saved: saved,
) -> tuple[Path, Calibration | None]:
    if not isinstance(key.sites, Real) or key.sites < 1 or key.sites % 1:
        raise InputError(f"`sites` is {key.sites!r}. Give a whole number of 1 or more.")
    made_for = key.as_saved()
    path = Path(file or _cache_file(method, made_for))
    parallel.check_ranks_agree(made_for)
    files_in_use[str(path)] = file_digest(path)
    saved = _saved(path, made_for, updated, named=file is not None) if is_first_rank() else None
    return path, parallel.gather(saved)[0]


def _from_earlier_reader(model: PublishedModel, saved: Calibration) -> Calibration:
    """Accept a calibration for which an earlier version read the model, if its sites are still in place."""
    if saved.made_for.get("reader") == READER or not isinstance(saved, ModelCalibration):
        return saved
    made_for = saved.made_for | {"reader": READER}
    if made_for.get("model") == model.fingerprint:
        return replace(saved, made_for=made_for)
    input_ns = {(place.branch, round(place.x, 6)): place.input_ns for place in Candidates(model).places}
    ratios = [input_ns.get((site.branch, round(site.x, 6)), 0) / site.input_ns for site in saved.sites]
    if saved.morphology != model.name or not all(
        1 / SAME_PLACE_FACTOR < r < SAME_PLACE_FACTOR for r in ratios
    ):
        return replace(saved, made_for=made_for)
    return replace(saved, made_for=made_for | {"model": model.fingerprint, "read_otherwise": True})


def _keep(found: Calibration, path: Path) -> None:
    if is_first_rank():
        found.save(path)
        files_in_use[str(path)] = file_digest(path)
        note(f"The calibration of {found.morphology} is saved in {path}")


def _guess(tree: Tree, membrane: Membrane, key: CalibrationKey) -> Calibration:
    choice = Electrotonus(tree, membrane)
    places = choice.named(key.branches) if key.branches else choice.choose(key.sites, key.region)
    if key.spines:
        places = [place.on_spine() for place in places]
    return first_guess(places, choice.cell_ns, tree.name, key)


def _saved(
    path: Path, made_for: dict[str, Any], updated: Callable[[Calibration], Calibration], *, named: bool
) -> Calibration | None:
    if not path.exists():
        check_writable(path.parent, "--calibration")
        return None
    try:
        saved = updated(Calibration.load(path))
        if changed := [key for key in (*made_for, "regime") if saved.made_for.get(key) != made_for.get(key)]:
            raise InputError(
                f"{path} was made for {saved.morphology}; since then these changed: "
                f"{', '.join(dict.fromkeys(changed))}. "
                "Name another --calibration file, or delete this one."
            )
    except InputError:
        if named:  # the user's file is never replaced; the cache's may be
            raise
        return None
    return saved
