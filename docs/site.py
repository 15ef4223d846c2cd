"""MkDocs hooks: the README is the first page, and each tutorial and example becomes a page."""

import json
import re
import runpy
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
SEARCH_BOOSTS = {"index.md": 2, "reference/api.md": 0.5, "reference/bibliography.md": 0.2}
blocks = runpy.run_path(ROOT / "docs/write_outputs.py")["blocks"]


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
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown, page, **_):
    """A link to a script leads to its page, and a search puts explanations before lists."""
    if boost := SEARCH_BOOSTS.get(page.file.src_uri):
        page.meta["search"] = {"boost": boost}
    return re.sub(
        r"(\]\([^)]*)\.py\)", r"\1.md)", re.sub(r"\.\./\.\./(examples/|CONTRIBUTING)", r"../\1", markdown)
    )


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
