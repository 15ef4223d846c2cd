"""`dendmem morphology`: what a reconstruction holds, and what had to be reinterpreted."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dendmem import InputError
from dendmem.cells.morphology import Tree, draw_tree, read_morphology
from dendmem.cells.morphology.drawing import MAX_LABELS
from dendmem.figures import render
from dendmem.io.run_folder import write_atomically
from dendmem.progress import note
from dendmem.protocols.framework.options import Parser


def morphology(arguments: Sequence[str]) -> int:
    """Read a reconstructed cell, say what it holds, and draw it."""
    parser = Parser("dendmem morphology", morphology.__doc__)
    parser.add_argument("FILE", help="an SWC, Neurolucida ASC, H5, hoc or NeuroML file, or `synthetic`")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--scale", type=float, default=1.0, metavar="X", help="µm per unit (0.001 for nm)")
    parser.add_argument("--min-diameter", type=float, metavar="X", help="thicken thinner dendrites to X µm")
    parser.add_argument("--soma-diameter", type=float, metavar="X", help="make the soma a sphere of X µm")
    parser.add_argument("--dendrite-diameter", type=float, metavar="X", help="make all dendrites X µm thick")
    parser.add_argument(
        "--types", nargs="+", default=(), metavar="7=axon", help="what types or names stand for"
    )
    parser.add_argument("--draw", type=Path, metavar="FILE.png", help="draw it, with each tip's branch index")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier drawing")
    options = parser.parse_args(arguments)
    if options.draw and options.draw.suffix.lower() != ".png":
        raise InputError(f"--draw is {options.draw}, but the drawing is a PNG. End the name in .png.")

    tree = read_morphology(
        options.FILE,
        scale=options.scale,
        min_diameter=options.min_diameter,
        soma_diameter=options.soma_diameter,
        dendrite_diameter=options.dendrite_diameter,
        types=options.types,
    )
    if options.draw:
        _save_drawing(tree, options.draw, options.overwrite)
    facts = _facts(tree)
    print(json.dumps(facts, indent=2) if options.json else _report(facts))
    return 0


def _facts(tree: Tree) -> dict[str, Any]:
    return {
        "name": tree.name.encode(errors="replace").decode(),
        "branches": len(tree.branches),
        "apical_branches": sum(branch.region == "apical" for branch in tree.branches),
        "tips": len(tree.tips),
        "dendritic_length_um": round(tree.length_um, 3),
        "dendritic_area_um2": round(tree.area_um2, 3),
        "soma_area_um2": round(tree.soma_area_um2, 3),
        "soma_diameter_um": round(tree.soma_diameter_um, 3),
        "notes": list(tree.notes),
    }


def _report(facts: dict[str, Any]) -> str:
    table = (
        "{name}\n"
        "  branches   {branches} ({apical_branches} apical)\n"
        "  tips       {tips}\n"
        "  dendrites  {dendritic_length_um:.0f} µm, {dendritic_area_um2:.0f} µm²\n"
        "  soma       {soma_area_um2:.0f} µm², as a sphere of {soma_diameter_um:.1f} µm"
    )
    return "\n".join([table.format(**facts), *(facts["notes"] or ["Nothing was reinterpreted."])])


def _save_drawing(tree: Tree, path: Path, overwrite: bool) -> None:
    def draw(figure: Figure) -> None:
        extent = np.ptp(np.concatenate([branch.points[:, :2] for branch in tree.branches]), axis=0) + 1
        longest_in = 6 if len(tree.tips) <= 40 else 12
        figure.set_size_inches(*np.maximum(longest_in * extent / extent.max(), 4) + 0.5)
        draw_tree(figure.add_subplot(), tree, title=True, label_tips=True)

    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Give --draw another name, or add --overwrite.")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path} cannot be written. Give --draw a file in a folder that you may write in.")
    write_atomically(path, render(draw))
    labels = "are branch indices" if len(tree.tips) <= MAX_LABELS else f"are left out above {MAX_LABELS} tips"
    note(f"Drawn in {path}; the numbers at the tips {labels}.")
