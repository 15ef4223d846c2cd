"""Converting a NeuroML cell into hoc, mod files and a script, with the jNeuroML that pyNeuroML ships."""

import importlib.util
import re
import shutil
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from dendmem.cells.published.model_file import ModelFile
from dendmem.errors import InputError
from dendmem.fingerprint import fingerprint
from dendmem.mechanisms.build import cache_folder

TIME_LIMIT_S = 600
_SCRIPT = "one_cell_nrn.py"  # as jNeuroML names what it makes of one_cell.xml
_SIMULATION = """<Lems>
<Target component="dendmem_simulation"/>
<Include file="Cells.xml"/><Include file="Networks.xml"/><Include file="Simulation.xml"/>
<Include file={file}/>
<network id="dendmem_network"><population id="dendmem_cells" component={cell} size="1"/></network>
<Simulation id="dendmem_simulation" length="1ms" step="0.025ms" target="dendmem_network"/>
</Lems>
"""


def converted(file: ModelFile) -> ModelFile:
    """Give the model file of the NEURON code for a NeuroML cell. Any other is returned as it is."""
    if not file.neuroml:
        return file
    cell = _chosen_cell(file.neuroml, str(file.cell))
    converter = _converter(file.neuroml)
    sources = [path.read_bytes() for path in _with_includes(file.neuroml)]
    folder = cache_folder() / "neuroml" / fingerprint([sources, cell, converter.name, _SIMULATION])[:16]
    if not folder.is_dir():
        _convert(converter, file.neuroml, cell, folder)
    mechanisms = folder if any(folder.glob("*.mod")) else None
    builder = folder / _SCRIPT, "NeuronSimulation"  # which builds the cell, given a duration and a step
    return replace(
        file,
        neuroml=None,
        cell="",
        python=builder,
        arguments=(1, 0.025),
        folder=folder,
        mechanisms=mechanisms,
    )


def cells_in(path: Path) -> list[str]:
    """List the ids of the cells in a file that have a membrane, and not only a morphology."""
    cells = [*_elements(path, "cell"), *_elements(path, "cell2CaPools")]
    return [
        cell.get("id", "")
        for cell in cells
        if any("biophysicalProperties" in name for name in (*cell.attrib, *(part.tag for part in cell)))
    ]


def temperatures_in(path: Path) -> dict[str, float]:
    """Give the temperature, in °C, of each cell that a file's networks hold, by the cell's id."""
    return {
        population.get("component", ""): float(degrees[1])
        for network in _elements(path, "network")
        if (degrees := re.fullmatch(r"\s*(\d+\.?\d*)\s*degC\s*", network.get("temperature", "")))
        for population in network.findall("{*}population")
    }


def _elements(path: Path, tag: str) -> list[ElementTree.Element]:
    try:
        return ElementTree.parse(path).findall(f"{{*}}{tag}")
    except (ElementTree.ParseError, LookupError, ValueError):
        return []


def _chosen_cell(path: Path, name: str) -> str:
    if not (cells := cells_in(path)):
        raise InputError(f"{path} has no NeuroML 2 cell with biophysicalProperties. Name the file that does.")
    if name not in cells and (name or len(cells) > 1):
        raise InputError(f"{path} has these cells: {', '.join(cells)}. Give one of them as `cell`.")
    return name or cells[0]


def _with_includes(path: Path) -> list[Path]:
    paths = [path.resolve()]
    for including in paths:
        for include in _elements(including, "include"):
            included = (including.parent / include.get("href", "")).resolve()
            if not included.is_file():
                raise InputError(f"{including} includes {include.get('href')}, which is not there. Add it.")
            paths += [] if included in paths else [included]
    return paths


def _converter(path: Path) -> Path:
    spec = importlib.util.find_spec("pyneuroml")
    jars = sorted(Path(spec.origin).parent.glob("lib/jNeuroML*.jar")) if spec and spec.origin else []
    if not jars or not shutil.which("java"):
        remedy = "Install Java" if jars else 'Run `pip install "dendmem[neuroml]"`, and have Java installed'
        raise InputError(
            f"{path} is a NeuroML cell, which pyNeuroML must convert. {remedy}. Or convert a simulation of "
            "it elsewhere with `pynml LEMS_FILE.xml -neuron`, and name the folder of the result."
        )
    return jars[-1]


def _convert(converter: Path, path: Path, cell: str, folder: Path) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        (work := Path(scratch, "work")).mkdir()
        simulation = _SIMULATION.format(file=quoteattr(str(path.resolve())), cell=quoteattr(cell))
        (work / "one_cell.xml").write_text(simulation, encoding="utf-8")
        command = ["java", "-Djava.awt.headless=true", "-jar", str(converter), "one_cell.xml", "-neuron"]
        done = subprocess.run(
            [*command, "-nogui"],
            cwd=work,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=TIME_LIMIT_S,
        )
        if done.returncode or not (work / _SCRIPT).is_file():
            lines = (done.stdout + done.stderr).splitlines()
            words = " ".join(line.strip() for line in lines if re.search("Exception|Error|SEVERE", line))
            raise InputError(
                f"pyNeuroML could not convert {path}. Check it with `pynml -validate`. {words[:400]}"
            )
        with suppress(OSError):  # another process was first
            work.rename(folder)
