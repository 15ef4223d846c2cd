"""The outermost brackets of a Neurolucida file, in which MorphIO misses some somata and trees."""

import re
from dataclasses import dataclass

import numpy as np

from dendmem.cells.morphology.labels import label_of
from dendmem.cells.morphology.tracing import Flaw, Label

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_POINT = re.compile(rf"\(\s*({_NUMBER})[\s,]+({_NUMBER})[\s,]+({_NUMBER})(?:[\s,]+({_NUMBER}))?[^()]*\)")
_NEURITE = re.compile(r"\(\s*(Dendrite|Axon|Apical)\s*\)", re.I)
_CELL_BODY = re.compile(r"\(\s*Cell ?Body\s*\)", re.I)
_MARKER = re.compile(r"\(\s*[A-Za-z](?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)")


@dataclass(frozen=True)
class Block:
    """One outermost pair of brackets: its `text`, and the `gap` of text before it."""

    gap: str
    text: str

    @property
    def is_tagged_soma(self) -> bool:
        return bool(_CELL_BODY.search(self.text)) and not _NEURITE.search(self.text)

    @property
    def is_named_soma(self) -> bool:
        name = re.match(r'\(\s*"([^"]*)"', self.text)
        return bool(name and label_of(name[1]) == Label.SOMA and not _NEURITE.search(self.text))

    @property
    def is_unlabelled_tree(self) -> bool:
        """Whether the block is a tree without a label.

        Contours begin with a name and markers with a word, and a text has only one point.
        """
        is_other = _NEURITE.search(self.text) or _CELL_BODY.search(self.text) or "(Closed)" in self.text
        return bool(re.match(r"\(\s*\(", self.text)) and not is_other and len(_POINT.findall(self.text)) > 1

    def points(self) -> np.ndarray:
        """Read a contour's points, without those of its markers, at MorphIO's precision."""
        contour = _MARKER.sub("", re.sub(r'"[^"]*"', "", self.text[1:-1]))
        if (found := _POINT.findall(contour)) and len(found) == contour.count("("):
            return np.array([[float(value or 0) for value in point] for point in found], dtype=np.float32)
        raise Flaw("the soma has no points, or one that is not four numbers. Correct it.")


def blocks_of(text: str) -> list[Block]:
    """Split a file's text, which must have no comments, into its outermost brackets."""
    blocks = []
    depth = 0
    start = 0
    end = 0
    for token in re.finditer(r'"[^"\n]*"|[()]', text):
        if token[0] == "(" and (depth := depth + 1) == 1:
            start = token.start()
        elif token[0] == ")" and (depth := depth - 1) == 0:
            blocks.append(Block(text[end:start], text[start : token.end()]))
            end = token.end()
        if depth < 0:
            line = text.count("\n", 0, token.start()) + 1
            raise Flaw(f"line {line} closes more brackets than are open. Correct it.")
    return blocks


def text_of(blocks: list[Block], kept: list[str]) -> str:
    """Join the blocks, with each one's text replaced by that in `kept`, and keep their line numbers."""
    pieces = (b.gap + (text or "\n" * b.text.count("\n")) for b, text in zip(blocks, kept, strict=True))
    return f"(Sections){''.join(pieces)}\n"  # MorphIO counts empty lines twice until it meets a bracket
