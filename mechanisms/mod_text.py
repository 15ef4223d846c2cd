"""What can be told of a mechanism from the text of its mod file."""

import re
from dataclasses import dataclass
from functools import cached_property

_COMMENTS = re.compile(r"(?ms)^\s*COMMENT\b.*?\bENDCOMMENT\b|^\s*TITLE\b[^\n]*|[:?][^\n]*")
_NAME = re.compile(r"\b(?:SUFFIX|POINT_PROCESS|ARTIFICIAL_CELL)\s+([A-Za-z]\w*)", re.ASCII)
_RANDOM = r"RANDOM|normrand|exprand|poisrand|scop_random|unirand|nrn_random_pick|nrnran123_\w+"
_UNITS_AND_LIMITS = re.compile(r"\([^()]*(?:\([^()]*\)[^()]*)*\)|<[^>]*>|\bFROM\s+\S+\s+TO\s+\S+")
_DECLARATION = re.compile(r"([A-Za-z_]\w*)\s*(?:\[\s*(\w+)\s*\])?\s*(?:=\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?))?")


@dataclass(frozen=True)
class ModText:
    """The text of one mod file, with its INCLUDEs written out."""

    text: str

    @cached_property
    def code(self) -> str:
        """The text without its comments."""
        return _COMMENTS.sub("", self.text)

    @property
    def name(self) -> str:
        """The mechanism's name. It is empty for a file of functions, whose SUFFIX is `nothing`."""
        match = _NAME.search(self.code)
        return match[1] if match and match[1] != "nothing" else ""

    @property
    def functions(self) -> list[str]:
        return re.findall(r"\b(?:FUNCTION|PROCEDURE)\s+(\w+)", self.code)

    @property
    def function_tables(self) -> dict[str, int]:
        """The number of arguments of each FUNCTION_TABLE, by its name."""
        found = re.findall(r"\bFUNCTION_TABLE\s+(\w+)\s*\(([^\n]*)", self.code)
        return {name: 1 + arguments.count(",") for name, arguments in found}

    @property
    def is_random(self) -> bool:
        return self.mentions(_RANDOM)

    @property
    def starts_by_itself(self) -> bool:
        """Whether it sends itself an event at initialisation, as a timer or a WATCH must."""
        outside = ModText(self.code.replace(self.block("NET_RECEIVE"), ""))
        return outside.mentions("net_send")

    def mentions(self, pattern: str) -> bool:
        """Whether the code has a whole word that matches."""
        return re.search(rf"\b(?:{pattern})\b", self.code) is not None

    def declared(self, keyword: str) -> list[str]:
        """The names that follow a keyword, such as POINTER, in the NEURON block."""
        lists = re.findall(rf"\b{keyword}\s+(\w+(?:\s*,\s*\w+)*)", self.block("NEURON"))
        return [name for names in lists for name in re.findall(r"\w+", names)]

    def variables(self, block: str) -> dict[str, str]:
        """Give the declaration of each variable in a block, such as "tau[2]" or "e = -80", by its name."""
        sizes = dict(re.findall(r"\bDEFINE\s+(\w+)\s+(\d+)", self.code))
        body = _UNITS_AND_LIMITS.sub(" ", self.block(block).partition("{")[2])
        return {
            name: f"{name}[{sizes.get(size, size)}]" if size else f"{name} = {value}" if value else name
            for name, size, value in _DECLARATION.findall(body)
        }

    def assigns(self, variable: str) -> bool:
        """Whether the mechanism itself gives the variable a value as it runs."""
        running = self.code.replace(self.block("PARAMETER"), "")
        return re.search(rf"\b{variable}\s*(\[[^\]]*\])?\s*=[^=]", running) is not None

    def block(self, keyword: str) -> str:
        """The first block of this kind, with its braces; empty if there is none."""
        if not (start := re.search(rf"\b{keyword}\b[^{{}}]*\{{", self.code)):
            return ""
        depth = 0
        for brace in re.finditer(r"[{}]", self.code[start.start() :]):
            depth += 1 if brace[0] == "{" else -1
            if depth == 0:
                return self.code[start.start() : start.start() + brace.end()]
        return ""
