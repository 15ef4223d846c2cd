"""`dendmem view`: a page for a run folder, which needs no server and no network."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import jinja2

from dendmem import DendmemError, InputError, Result, load
from dendmem.cli.viewer.content import cell_count, content, lacks_its_end
from dendmem.io.run_folder import write_atomically
from dendmem.progress import note
from dendmem.protocols.framework.options import Parser
from dendmem.spike_origin import ROUNDING_MS, SpikeOrigin, origin_of
from dendmem.spike_table import SpikeTable

MAX_MB = 20
_HERE = Path(__file__).parent


def view(arguments: Sequence[str]) -> int:
    """Write one HTML file in which to explore a run or a sweep."""
    parser = Parser("dendmem view", view.__doc__)
    parser.add_argument("RUN", type=Path, help="a run's or a sweep's folder")
    parser.add_argument(
        "--out", type=Path, metavar="FILE.html", help="by default RUN.html, beside the folder"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier page")
    parser.add_argument(
        "--duration-ms", type=float, metavar="MS", help="how long the run lasted, if its folder does not say"
    )
    options = parser.parse_args(arguments)
    result = load(options.RUN)
    if options.duration_ms is not None:
        result = _lasting(result, options.duration_ms)
    folder = options.RUN.resolve()
    out = options.out or folder.with_name(f"{folder.name}.html")
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"--out is {out}. Give a file whose name ends in .html.")
    if out.exists() and not options.overwrite:
        raise InputError(f"{out} exists. Add --overwrite, or choose another --out.")
    write_atomically(out, page(result, folder.name))
    if lacks_its_end(result):
        note(f"{options.RUN} does not say how long the run lasted. Give --duration-ms to see it to its end.")
    print(f"Open {out} in a browser.")
    return 0


def _lasting(result: Result, duration_ms: float) -> Result:
    """Give this duration to the result's spikes whose duration is unknown."""
    unknown = {name: spikes for name, spikes in result.spikes.items() if not origin_of(spikes)}
    if not unknown:
        raise InputError("This folder has no spikes whose duration is unknown. Leave out --duration-ms.")
    last_ms = max(spikes["time_ms"].to_numpy().max(initial=0) for spikes in unknown.values())
    if not max(last_ms - ROUNDING_MS, 0) < duration_ms < math.inf:
        raise InputError(
            f"--duration-ms is {duration_ms:g}. Give a time after the last spike, at {last_ms:g} ms."
        )
    known = {
        name: SpikeTable.of(spikes, SpikeOrigin({name: cell_count(result, name)}, duration_ms))
        for name, spikes in unknown.items()
    }
    return replace(result, spikes=result.spikes | known)


def page(result: Result, name: str) -> bytes:
    """Render the explorer's HTML page, thinning the data until it is small enough."""
    from plotly.offline import get_plotlyjs  # here, or it would slow every command's start

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    template = environment.from_string((_HERE / "page.html").read_text(encoding="utf-8"))
    scripts = get_plotlyjs(), (_HERE / "page.js").read_text(encoding="utf-8")
    for share in (1, 1 / 2, 1 / 8, 1 / 64):
        html = template.render(name=name, result=result, scripts=scripts, **content(result, share))
        if len(encoded := html.encode(errors="replace")) < MAX_MB * 1e6:
            return encoded
    raise DendmemError(f"{name} does not fit in {MAX_MB} MB, even when thinned. Use dendmem.load in Python.")
