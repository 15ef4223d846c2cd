"""The pages of the manual, and running the code that they show."""

import os
import re
import shutil
import sys
from pathlib import Path

from commands import ROOT, call

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
INSTALLING = "docs/guides/install.md"  # compiles the mechanisms, so it runs once, in test_build.py
BLOCK = re.compile(r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```$', re.M | re.S)


def runnable(name):
    return [
        (language, code)
        for language, title, code in BLOCK.findall(PAGES[name])
        if language in ("sh", "python") and not title
    ]


def run_blocks(name):
    for folder in ("protocols", "examples", "mechanisms"):
        shutil.copytree(ROOT / folder, folder, dirs_exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in runnable(name):
        done = call(*(("bash", "-ec") if language == "sh" else (sys.executable, "-c")), code, PATH=path)
        assert done.returncode == 0, code + done.stderr
