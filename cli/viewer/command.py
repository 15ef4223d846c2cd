"""`dendmem view`: a page for a run folder, which needs no server and no network."""

from collections.abc import Sequence
from pathlib import Path

import jinja2

from dendmem import DendmemError, InputError, Result, load
from dendmem.cli.viewer.content import content
from dendmem.io.run_folder import write_atomically
from dendmem.protocols.framework.options import Parser

MAX_MB = 20
_HERE = Path(__file__).parent


def view(arguments: Sequence[str]) -> int:
    """Write one HTML file in which to explore a run."""
    parser = Parser("dendmem view", view.__doc__)
    parser.add_argument("RUN", type=Path, help="a run folder")
    parser.add_argument(
        "--out", type=Path, metavar="FILE.html", help="by default RUN.html, beside the folder"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier page")
    options = parser.parse_args(arguments)
    result = load(options.RUN)
    folder = options.RUN.resolve()
    out = options.out or folder.with_name(f"{folder.name}.html")
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"--out is {out}. Give a file whose name ends in .html.")
    if out.exists() and not options.overwrite:
        raise InputError(f"{out} exists. Add --overwrite, or choose another --out.")
    write_atomically(out, page(result, folder.name))
    print(f"Open {out} in a browser.")
    return 0


def page(result: Result, name: str) -> bytes:
    """Thinned ever more, until it is small enough."""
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
