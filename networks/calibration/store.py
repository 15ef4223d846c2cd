"""Making a memory cell of a tree or a model, by a saved calibration if one fits, or else a new one."""

import hashlib
import json
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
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
from dendmem.cells.anatomy import Anatomy
from dendmem.cells.calibration import READER, CalibrationKey, ModelCalibration
from dendmem.cells.morphology import Tree
from dendmem.cells.published.places import Candidates
from dendmem.cells.sites import Region
from dendmem.errors import CalibrationError, InputError
from dendmem.identity import file_digest
from dendmem.io.run_folder import check_writable
from dendmem.launcher import is_first_rank
from dendmem.mechanisms.build import cache_folder
from dendmem.networks.calibration.baseline import check_baseline
from dendmem.networks.calibration.cortical import CORTICAL
from dendmem.networks.calibration.job import Recipe
from dendmem.networks.calibration.pricing import priced
from dendmem.networks.calibration.run import run_recipe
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
    sites: int | None = None,
    *,
    region: Region = "all",
    branches: Sequence[int] | None = None,
    membrane: Membrane | None = None,
    spines: bool = False,
    kir_limit: float | None = None,
    file: Path | None = None,
) -> ReconstructedCell:
    """Find the conductances with which a reconstructed tree holds levels. All ranks must call it.

    Args:
        tree: What `read_morphology` returned.
        sites: The number of levels that it must hold. By default 8, or as many of those as it can.
        region: Where the sites may lie: "all", "basal" or "apical".
        branches: Or the indices of the branches that carry them, in the order of recruitment.
        membrane: The passive cable and the spike.
        spines: Whether each site is a lumped dendrite behind a spine's neck.
        kir_limit: The highest density of KIR that a site may have, in mS/cm². The cell then gets as many
            sites as that allows: up to `sites` or `branches`, or else while its input resistance stays
            within about 10%.
            Without a limit, each site has the least KIR that is found to do.
        file: The file that keeps the calibration. By default the cache does.

    Returns:
        The calibrated cell.

    >>> cell = calibrated_cell(read_morphology("synthetic"), sites=4)  # doctest: +SKIP
    """
    choice: dict[str, Any] = {
        "region": region,
        "branches": branches,
        "spines": spines,
        "kir_limit": kir_limit,
    }
    return memory_cell(tree, sites, membrane=membrane, file=file, **choice)


def calibrated_model(
    model: PublishedModel | str | os.PathLike[str],
    sites: int | None = None,
    *,
    region: Region = "all",
    branches: Sequence[int] | None = None,
    kir_limit: float | None = None,
    file: Path | None = None,
) -> PublishedCell:
    """Add NMDA, AMPA and KIR to some sites of a published model, so that it holds levels.

    All ranks must call it.

    Args:
        model: What `read_model` returned, or the path of a model file.
        sites: The number of levels that it must hold. By default 8, or as many of those as it can.
        region: Where the sites may lie: "all", "basal" or "apical".
        branches: Or the indices of the dendritic sections that carry them, in the order of recruitment.
        kir_limit: The highest density of KIR that a site may have, in mS/cm². The cell then gets as many
            sites as that allows: up to `sites` or `branches`, or else while its input resistance stays
            within about 10%.
            Without a limit, each site has the least KIR that is found to do.
        file: The file that keeps the calibration. By default the cache does.

    Returns:
        The calibrated cell.

    >>> cell = calibrated_model("synthetic", sites=4)  # doctest: +SKIP
    """
    model = model if isinstance(model, PublishedModel) else read_model(model)
    return memory_cell(model, sites, region=region, branches=branches, kir_limit=kir_limit, file=file)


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
    choice: dict[str, Any] = {"region": region, "branches": branches, "membrane": membrane, "file": file}
    return calibrated_regime(memory_cell(given, sites, cortical=True, **choice))


def memory_cell(
    given: Tree | PublishedModel,
    sites: int | None,
    *,
    usual_sites: int = USUAL_SITES,
    branches: Sequence[int] | None = None,
    membrane: Membrane | None = None,
    file: Path | None = None,
    **choice: Any,
) -> Any:
    """Give a real cell its saved calibration, or else a new one. `choice` has further fields of the key.

    Raises `CalibrationError` if the cell holds too few levels. One is enough if no number was given, or if
    there is a limit on its KIR.
    """
    membrane = membrane or Membrane()
    named = tuple(map(int, branches or ()))
    key = CalibrationKey(
        cell=given.fingerprint,
        sites=len(named) or (usual_sites if sites is None else sites),
        branches=named,
        membrane=membrane.as_dict() if isinstance(given, Tree) else None,
        keeps_resistance=choice.get("kir_limit") is not None and sites is None and not named,
        **choice,
    )
    _check(key, given if isinstance(given, Tree) else given.tree)
    is_exact = (named or sites) and key.kir_limit is None and not key.cortical
    least = key.sites if is_exact else 1
    recipe = _recipe_for(key)
    path = Path(file or _cache_file(recipe.method, key.as_saved()))
    saved = _look_up(path, given, key, named=file is not None)
    cell = bare_cell(given, membrane, recipe.empty, key.as_saved())
    with SideBySide() as cores:
        found: Any = saved or run_recipe(recipe, cell, key, cores)
        held = len(found.sites)
        is_kept = held >= (least if file else 1)  # the cache keeps a shortfall too, to refuse it at once
        if is_kept and not found.price:
            found = priced(replace(cell, calibration=found), cores)
    if is_kept and (not saved or not (file or saved.price)):
        _keep(found, path, recipe.method, key)
    if held < least:
        raise _too_few(given.name, found, key)
    if getattr(found, "limit", ""):
        few = f"holds {held} of {key.sites} levels"
        warn(f"{given.name} {'falls short' if key.cortical else few}: {found.limit}.")
    if warning := found.warning():
        warn(warning)
    return replace(cell, calibration=found)


def bare_cell(
    given: Tree | PublishedModel, membrane: Membrane, kind: Callable[..., Any], made_for: dict[str, Any]
) -> PublishedCell | ReconstructedCell:
    """Make a real cell whose calibration adds nothing yet. `membrane` is used only for a tree."""
    anatomy = Anatomy.of_tree(given, membrane) if isinstance(given, Tree) else given.anatomy
    empty = kind(
        morphology=given.name,
        made_for=made_for,
        input_ns=anatomy.input_ns,
        tonic_pa=0.0,
        cue_ns=0.0,
        sites=(),
    )
    if isinstance(given, Tree):
        return ReconstructedCell(tree=given, membrane=membrane, calibration=empty)
    return PublishedCell(given, empty)


def _recipe_for(key: CalibrationKey) -> Recipe:
    if key.cortical:
        return CORTICAL
    from dendmem.networks.calibration.graded import GRADED  # here, or Numba would slow every command's start

    return GRADED


def _check(key: CalibrationKey, tree: Tree) -> None:
    if len(set(key.branches)) < len(key.branches) or not set(key.branches) <= set(range(len(tree.branches))):
        raise InputError(
            f"{tree.name} has the branches 0 to {len(tree.branches) - 1}. Name some of those, each once. "
            "`dendmem run switches` lists the terminal ones."
        )
    if not isinstance(key.sites, Real) or key.sites < 1 or key.sites % 1:
        raise InputError(f"`sites` is {key.sites!r}. Give a whole number of 1 or more.")
    if key.kir_limit is not None and not (isinstance(key.kir_limit, Real) and 0 < key.kir_limit < math.inf):
        raise InputError(f"`kir_limit` is {key.kir_limit!r}. Give a density above 0, in mS/cm², or None.")


def _too_few(name: str, found: ModelCalibration, key: CalibrationKey) -> CalibrationError:
    held = len(found.sites)
    remedies = {
        f"use --sites {held}": held > 0,
        "raise --kir-limit or leave it out": key.kir_limit is not None
        and "input resistance" not in found.limit,
        "give --sites to let the input resistance fall": key.keeps_resistance,
        "choose other sites with --region or --branches": True,
    }
    levels = f"{held} levels, not {key.sites}" if held else "no level"
    return CalibrationError(
        f"{name} can hold {levels}: {found.limit}. You can {', or '.join(filter(remedies.get, remedies))}. "
        "`dendmem run switches` shows what each branch can do.",
        held,
        found.limit,
    )


def _cache_file(method: int, made_for: dict[str, Any]) -> Path:
    digest = hashlib.sha256(json.dumps([method, made_for]).encode()).hexdigest()[:16]
    return cache_folder() / "calibrations" / f"{digest}.json"


def _look_up(
    path: Path, given: Tree | PublishedModel, key: CalibrationKey, *, named: bool
) -> Calibration | None:
    made_for = key.as_saved()
    parallel.check_ranks_agree(made_for)
    files_in_use[str(path)] = file_digest(path)
    return parallel.gather(_saved(path, given, made_for, named=named) if is_first_rank() else None)[0]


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


def _keep(found: Any, path: Path, method: int, key: CalibrationKey) -> None:
    if not is_first_rank():
        return
    found.save(path)
    files_in_use[str(path)] = file_digest(path)
    note(f"The calibration of {found.morphology} is saved in {path}")
    fewer = replace(
        key, sites=len(found.sites), keeps_resistance=False
    ).as_saved()  # which may well be the next request
    if len(found.sites) < key.sites and not (
        key.branches or key.cortical or _cache_file(method, fewer).exists()
    ):
        replace(found, made_for=fewer, limit="").save(_cache_file(method, fewer))


def _saved(
    path: Path, given: Tree | PublishedModel, made_for: dict[str, Any], *, named: bool
) -> Calibration | None:
    if not path.exists():
        check_writable(path.parent, "--calibration")
        return None
    try:
        saved = Calibration.load(path)
        saved = saved if isinstance(given, Tree) else _from_earlier_reader(given, saved)
        if changed := [
            key
            for key in (*made_for, "regime", "kir_limit", "keeps_resistance")
            if saved.made_for.get(key) != made_for.get(key)
        ]:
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
