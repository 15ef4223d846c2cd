"""MkDocs hooks: the README is the first page, and each tutorial and example becomes a page.

The search puts the guides first, and works without a server or a network.
"""

import json
import re
import runpy
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
SEARCH_BOOSTS = {  # by a page's path, or else its folder; 1 for the rest
    "guides": 20,
    "tutorials": 2,
    "index.md": 2,
    "reference/api.md": 0.3,
    "reference/bibliography.md": 0.2,
}
WORKER_SCRIPT = "search/local_worker.js"
blocks = runpy.run_path(ROOT / "docs/write_outputs.py")["blocks"]


def on_config(config):
    """Replace the script that the offline plugin would have every page fetch from a CDN."""
    config.extra["polyfills"] = [WORKER_SCRIPT]


def on_files(files, config):
    readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    pages = {"index.md": readme, "CITATION.cff": (ROOT / "CITATION.cff").read_text(encoding="utf-8")}
    pages |= {name: (ROOT / name).read_text(encoding="utf-8") for name in ("CONTRIBUTING.md", "CHANGELOG.md")}
    for script in (ROOT / "docs/tutorials").glob("*.py"):
        pages[f"tutorials/{script.stem}.md"] = as_page(script)
    for script in (ROOT / "examples").glob("*.py"):
        pages[f"examples/{script.stem}.md"] = (
            f"# {script.name}\n\n{fenced(script.read_text(encoding='utf-8'))}"
        )
    (worker,) = (file for file in files if re.search(r"workers/search\..*\.js$", file.src_uri))
    pages[WORKER_SCRIPT] = local_worker(worker.content_string)
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown, page, **_):
    """A link to a script leads to its page, and a search puts explanations before lists."""
    path = page.file.src_uri
    if boost := SEARCH_BOOSTS.get(path) or SEARCH_BOOSTS.get(path.partition("/")[0]):
        page.meta["search"] = {"boost": boost}
    return re.sub(
        r"(\]\([^)]*)\.py\)", r"\1.md)", re.sub(r"\.\./\.\./(examples/|CONTRIBUTING)", r"../\1", markdown)
    )


def local_worker(source):
    """A script that starts the theme's search worker from memory, as browsers start none from a file."""
    return f"""if (location.protocol === "file:") {{
  const url = URL.createObjectURL(new Blob([{json.dumps(source)}], {{ type: "text/javascript" }}));
  window.Worker = class extends Worker {{ constructor() {{ super(url); }} }};
}}
"""


def as_page(script):
    """The docstring is the title, comments at the margin are the text, and each block has its output."""
    title = script.read_text(encoding="utf-8").splitlines()[0].strip('".')
    outputs = json.loads((script.parent / f"output/{script.stem}.json").read_text(encoding="utf-8"))
    parts = [f"# {title}", f"This page is the script `docs/tutorials/{script.name}`."]
    for is_text, content in blocks(script):
        parts += [content] if is_text else [fenced(content), *shown(**outputs.pop(0))]
    return "\n\n".join(parts)


def shown(printed, figure):
    if printed:
        yield f'```text title="Output"\n{printed}\n```'
    if figure:
        yield f"![The figure that this run saved](output/{figure})"


def fenced(code):
    return f"```python\n{code}\n```"
