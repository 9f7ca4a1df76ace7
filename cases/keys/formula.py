"""Evaluates formulas of the coordinates, such as `{formula: "1e5 + 100 * sin(2 * pi * x)"}`.

Python only parses the text, and never runs it. The walk below knows numbers, the names and the
functions listed here, and nothing else. All numbers are doubles, so no power can grow without end.
"""

import ast
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from vleflow._errors import InputError
from vleflow._input.text import printable, shown, suggestion
from vleflow.cases.reading.limits import MAX_TEXT_LENGTH

FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "sign", "hypot")},
    "atan": np.arctan,
    "atan2": np.arctan2,
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}


def evaluate(formula: Any, **variables: Any) -> Any:
    """Evaluate a formula for coordinates in m and a time in s. Results need not be finite."""
    if isinstance(formula, bool) or not isinstance(formula, str | float | int):
        raise InputError(f'a formula is text, as in "300 + 10 * x", not {shown(formula)}')
    text = " ".join(str(formula).replace("^", "**").split())
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"the formula is longer than the limit of {MAX_TEXT_LENGTH} characters")
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return _value(_parsed(text), {**variables, "pi": np.pi})
    except InputError:
        raise
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise InputError(
            f"{shown(text)} is not a formula: it takes numbers in SI units, and * between factors"
        ) from None


@lru_cache(maxsize=256)
def _parsed(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def _value(node: ast.expr, names: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(number)
        case ast.Name(id=name):
            if name.lower() not in names:
                advice = suggestion(name, names, "names")
                raise InputError(f"unknown name {shown(name)} in the formula: {advice}")
            return names[name.lower()]
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(operand, names))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(left, names), _value(right, names))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            function = FUNCTIONS.get(name.lower())
            if function is None:
                advice = suggestion(name, FUNCTIONS, "functions")
                raise InputError(f"unknown function {shown(name)} in the formula: {advice}")
            if len(arguments) != function.nin:
                raise InputError(
                    f"{name} takes {('one argument', 'two arguments')[function.nin - 1]}"
                )
            return function(*(_value(argument, names) for argument in arguments))
    raise InputError(
        f"a formula has only + - * / ** and functions, not {printable(ast.unparse(node))}"
    )
