"""Reading a morphology file of any supported format."""

from pathlib import Path

from dendmem.cells.morphology.morphio_formats import read_asc, read_h5
from dendmem.cells.morphology.swc import read_swc
from dendmem.cells.morphology.synthetic import NAME, synthetic_tracing
from dendmem.cells.morphology.tracing import Flaw
from dendmem.cells.morphology.tree import Tree
from dendmem.cells.morphology.validation import DENDRITE_DIAMETERS_UM, SOMA_DIAMETERS_UM, validated
from dendmem.errors import InputError

SYNTHETIC = "synthetic"
SCALES = (1e-6, 1e6)

_READERS = {".swc": read_swc, ".asc": read_asc, ".h5": read_h5}


def read_morphology(
    path: Path | str,
    *,
    scale: float = 1.0,
    min_diameter: float | None = None,
    soma_diameter: float | None = None,
) -> Tree:
    """The cell in an SWC, Neurolucida ASC or MorphIO H5 file. The path `synthetic` gives the synthetic cell.

    `scale` turns the file's units into µm. After that, dendrites are made at least `min_diameter` µm thick,
    and the soma is replaced by a sphere of `soma_diameter` µm. An unusable file raises `InputError`.
    """
    _check("--scale", scale, SCALES)
    _check("--min-diameter", min_diameter, DENDRITE_DIAMETERS_UM)
    _check("--soma-diameter", soma_diameter, SOMA_DIAMETERS_UM)
    file = Path(path)
    try:
        if file.name == SYNTHETIC and not file.is_file():
            name, tracing = NAME, synthetic_tracing()
        elif reader := _READERS.get(file.suffix.lower()):
            name, tracing = file.name, reader(file)
        else:
            raise Flaw(f"the name must end in .swc, .asc or .h5. Give such a file, or `{SYNTHETIC}`.")
        return validated(tracing, name, scale, min_diameter, soma_diameter)
    except Flaw as flaw:
        raise InputError(f"{file}: {flaw}") from None


def _check(flag: str, value: float | None, limits: tuple[float, float]) -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        raise InputError(f"{flag} is {value:g}, but must be from {limits[0]:g} to {limits[1]:g}.")
