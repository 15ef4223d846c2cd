"""Stubs for point processes that do not compile: they have the same names, and do nothing.

With a stub, the authors' code can still make and set up a synapse that the cell does not keep.
"""

import re

from dendmem.mechanisms.mod_text import ModText

_HEADING = ": A stub for this file:\n"
_QUOTE = ":| "
_NEURONS_OWN = {"v", "t", "dt", "celsius", "area", "diam"}


def stub_for(text: str) -> str | None:
    """Write the stub for the text of a mod file. Returns None unless that is a point process."""
    mod = ModText(text)
    kinds = [kind for kind in ("POINT_PROCESS", "ARTIFICIAL_CELL") if mod.declared(kind)]
    if not kinds:
        return None
    functions = list(dict.fromkeys(mod.functions))
    pointers = mod.declared("POINTER")
    parameters = mod.variables("PARAMETER")
    states = mod.variables("STATE")
    listed = [
        *mod.declared("RANGE"),
        *mod.declared("NONSPECIFIC_CURRENT"),
        *mod.declared("ELECTRODE_CURRENT"),
    ]
    every = {name: name for name in (*listed, *pointers)} | mod.variables("ASSIGNED") | states | parameters
    every = {name: line for name, line in every.items() if name not in {*functions, *_NEURONS_OWN}}
    own = [name for name in every if name in (*listed, *states) and name not in pointers]
    shared = [name for name in every if name in mod.declared("GLOBAL")]
    given = [name for name in every if name in parameters and name not in pointers]
    declared = {"RANGE": own, "GLOBAL": shared, "POINTER": pointers}
    lines = [
        f"NEURON {{ {kinds[0]} {mod.name}",
        *(f"{keyword} {name}" for keyword, names in declared.items() for name in names),
        "}\nPARAMETER {",
        *(every[name] for name in given),
        "}\nASSIGNED {",
        *(every[name].partition("=")[0] for name in (*own, *shared, *pointers) if name not in given),
        "}",
        *(f"FUNCTION {name}() {{ {name} = 0 }}" for name in functions),
    ]
    if weights := re.search(r"\bNET_RECEIVE\s*\(([^{]*)", mod.code):
        lines.append(
            f"NET_RECEIVE ({', '.join(f'weight_{k}' for k in range(1 + weights[1].count(',')))}) {{}}"
        )
    return _HEADING + "".join(f"{_QUOTE}{line}\n" for line in _short_lines(mod)) + "\n".join(lines) + "\n"


def authors_text(text: str) -> str:
    """Give the code that a stub stands for. Any other mod file's text is returned as it is."""
    if _HEADING not in text:
        return text
    return "\n".join(line.removeprefix(_QUOTE) for line in text.splitlines() if line.startswith(_QUOTE))


def _short_lines(mod: ModText) -> list[str]:
    """List a file's lines of code, cut to a length that NEURON's translator takes."""
    return [line.strip()[:400] for line in mod.code.splitlines() if line.strip()]
