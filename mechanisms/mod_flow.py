"""Whether a mechanism would heed a new value of one of its variables during a run, told from its mod file."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dendmem.mechanisms.mod_text import ModText

_DECLARATIONS = re.compile(r"\b(?:NEURON|UNITS|PARAMETER|CONSTANT|ASSIGNED|STATE|INDEPENDENT)\s*$")
_CALLED = re.compile(r"\b(?:FUNCTION|PROCEDURE|DERIVATIVE|KINETIC|(?:NON)?LINEAR|DISCRETE)\s+(\w+)([^{]*)$")
_AT_START = re.compile(r"\b(?:INITIAL|CONSTRUCTOR|DESTRUCTOR)\s*$")
_ASSIGNMENT = re.compile(r"\b([A-Za-z]\w*)\s*(?:\[[^\]]*\])?\s*=(?!=)")
_INNERMOST_BLOCK = re.compile(r"\{[^{}]*\}")


class _Block(NamedTuple):
    heading: str
    body: str

    @property
    def name(self) -> str:
        """The name by which other blocks call or solve it; empty if NEURON runs it."""
        return match[1] if (match := _CALLED.search(self.heading)) else ""

    @property
    def hidden(self) -> set[str]:
        """The block's arguments and LOCALs, which hide variables of the same name."""
        arguments = match[2] if (match := _CALLED.search(self.heading)) else ""
        return _words(" ".join([arguments, *re.findall(r"\bLOCAL\s+(\w+(?:\s*,\s*\w+)*)", self.body)]))

    @property
    def written(self) -> set[str]:
        return set(_ASSIGNMENT.findall(self.body)) - self.hidden

    @property
    def read(self) -> set[str]:
        return _words(_ASSIGNMENT.sub("", self.body)) - self.hidden

    def formulas(self, *, conditional: bool = True) -> Iterator[tuple[str, set[str]]]:
        """The variable of each assignment, with the names that follow, up to the next assignment."""
        body = self.body
        while not conditional and _INNERMOST_BLOCK.search(body):
            body = _INNERMOST_BLOCK.sub("", body)
        _, *pieces = _ASSIGNMENT.split(body)
        for variable, formula in zip(pieces[::2], pieces[1::2], strict=True):
            yield variable, _words(formula)


class ModFlow:
    """What one mechanism reads and writes at each step, and what only at its initialisation."""

    def __init__(self, mod: ModText) -> None:
        blocks = [block for block in _blocks(mod.code) if not _DECLARATIONS.search(block.heading)]
        by_name = {block.name: block for block in blocks}
        at_start = [block for block in blocks if _AT_START.search(block.heading)]
        self._running = _reached([one for one in blocks if not one.name and one not in at_start], by_name)
        self._starting = [block for block in _reached(at_start, by_name) if block not in self._running]
        self._states = _words(re.sub(r"\([^)]*\)", "", mod.block("STATE")))
        self._written = {name for block in self._running for name in block.written}
        self._read = {name for block in self._running for name in block.read}
        self.tabulated = {
            name for one in self._running if re.search(r"\bTABLE\b", one.body) for name in one.read
        }

    def reads(self, variable: str) -> bool:
        """Whether its steps use the variable."""
        return variable in self._read

    def obstacle(self, variable: str) -> str:
        """Why a new value would be lost, or heeded only in part. It is empty if nothing is in the way."""
        if variable in self._states:
            return "computes it at each step" if self._is_dependent_state(variable) else ""
        if variable in self._written:
            return "computes it at each step"
        if variable in self.tabulated:
            return "has put it in a TABLE"
        if kept := self._kept_from(variable):
            return f"works out {min(kept)} from it once, at the start"
        return ""

    def _is_dependent_state(self, state: str) -> bool:
        for block in (block for block in self._running if state not in block.hidden):
            if any(name == state and state not in names for name, names in block.formulas(conditional=False)):
                return True
            if re.search(rf"\bCONSERVE\b[^\n]*\b{state}\b", block.body):
                return True
        return False

    def _kept_from(self, variable: str) -> set[str]:
        """The constants of a run that its initialisation derives from the variable."""
        derived = {variable}
        formulas = [formula for block in self._starting for formula in block.formulas()]
        for _ in formulas:
            derived |= {name for name, names in formulas if names & derived and name not in self._states}
        assigned = {name for block in self._starting for name in block.written if name != block.name}
        return (derived & assigned & self._read) - self._written - {variable}


def _words(text: str) -> set[str]:
    return set(re.findall(r"\b[A-Za-z]\w*", text))


def _blocks(code: str) -> Iterator[_Block]:
    depth = end = start = 0
    for brace in re.finditer(r"[{}]", code):
        depth += 1 if brace[0] == "{" else -1
        if brace[0] == "{" and depth == 1:
            start = brace.start()
        elif depth == 0:
            yield _Block(code[end:start], code[start + 1 : brace.start()])
            end = brace.end()


def _reached(roots: Iterable[_Block], by_name: dict[str, _Block]) -> list[_Block]:
    """List these blocks, and all that they call or solve."""
    found = list(roots)
    for block in found:
        found += [by_name[name] for name in block.read & by_name.keys() if by_name[name] not in found]
    return found
