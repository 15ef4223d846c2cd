"""For the API's page: arguments from each `parameter`, and a heading above the examples."""

import dataclasses
import importlib
import textwrap

import griffe


class Docstrings(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring is None:
            return
        text, prompt, example = obj.docstring.value.partition(">>>")
        if obj.is_class and obj.parent.is_module and (fields := parameters_of(obj)):
            text = "\n".join([text.rstrip(), "", "Args:", *map(described, fields), "", ""])
        obj.docstring.value = text + (
            "Examples:\n" + textwrap.indent(prompt + example, "    ") if prompt else ""
        )


def parameters_of(obj):
    kind = getattr(importlib.import_module(obj.parent.path), obj.name, None)
    return (
        [field for field in dataclasses.fields(kind) if "meaning" in field.metadata]
        if dataclasses.is_dataclass(kind)
        else []
    )


def described(field):
    unit = f" ({field.metadata['unit']})" if field.metadata["unit"] else ""
    return f"    {field.name}: {field.metadata['meaning']}{unit}."
