"""For the API's page: the meaning and default of each `parameter`, and a heading above the examples."""

import dataclasses
import importlib
import textwrap

import griffe

from dendmem.parameters import Parameters


class Docstrings(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring is None:
            return
        text, prompt, example = obj.docstring.value.partition(">>>")
        if fields := parameters_of(obj):
            text = "\n".join([text.rstrip(), "", "Args:", *map(described, fields), "", ""])
        obj.docstring.value = text + (
            "Examples:\n" + textwrap.indent(prompt + example, "    ") if prompt else ""
        )

    def on_attribute_instance(self, *, attr, **_):
        """Show a parameter's default in place of the call that declares it."""
        for field in parameters_of(attr.parent):
            if field.name == attr.name and isinstance(attr.value, griffe.ExprCall):
                is_group = isinstance(field.default, Parameters)  # whose repr would list every value
                attr.value = default_as_written(attr.value) if is_group else repr(field.default)


def default_as_written(call):
    return call.arguments[{"parameter": 0, "with_default": 2}[call.canonical_name]]


def parameters_of(obj):
    if not (obj.is_class and obj.parent.is_module):
        return []
    kind = getattr(importlib.import_module(obj.parent.path), obj.name, None)
    return (
        [field for field in dataclasses.fields(kind) if "meaning" in field.metadata]
        if dataclasses.is_dataclass(kind)
        else []
    )


def described(field):
    unit = f" ({field.metadata['unit']})" if field.metadata["unit"] else ""
    return f"    {field.name}: {field.metadata['meaning']}{unit}."
