"""NEURON's variables by name, where an array's element has a name such as "xg[1]".

The owner of a variable is a segment, a point process, or `h` for a global.
"""

from typing import Any


def read(owner: Any, name: str) -> float:
    array, _, index = name.partition("[")
    return getattr(owner, array)[int(index[:-1])] if index else getattr(owner, name)


def write(owner: Any, name: str, value: float) -> None:
    array, _, index = name.partition("[")
    if index:
        getattr(owner, array)[int(index[:-1])] = value
    else:
        setattr(owner, name, value)


def reference(owner: Any, name: str) -> Any:
    """NEURON's pointer to the variable."""
    array, _, index = name.partition("[")
    whole = getattr(owner, f"_ref_{array}")
    return whole[int(index[:-1])] if index else whole


def elements(name: str, length: int) -> list[str]:
    """The names of an array's elements, or the name itself for a single number."""
    return [name] if length == 1 else [f"{name}[{k}]" for k in range(length)]
