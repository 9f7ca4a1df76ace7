"""For the API page: an attribute of `State` has its docstring as the last argument of its maker."""

import ast
from typing import Any

import griffe


class StateDocstrings(griffe.Extension):
    def on_attribute_instance(self, *, node: Any, attr: griffe.Attribute, **others: Any) -> None:
        made = getattr(node, "value", None)
        if attr.path.startswith("vleflow.thermo.state.State.") and isinstance(made, ast.Call):
            attr.docstring = griffe.Docstring(ast.literal_eval(made.args[-1]), parent=attr)
            attr.value = None
