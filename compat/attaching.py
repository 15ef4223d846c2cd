"""Giving a present class or module the members that it had when it was released."""

from collections.abc import Callable
from typing import Any


def added_to(owner: type, *, as_property: bool = False) -> Callable[[Callable[..., Any]], None]:
    """A decorator that makes a function a method or a property of a class, under its own name."""

    def add(function: Callable[..., Any]) -> None:
        setattr(owner, function.__name__, property(function) if as_property else function)

    return add
