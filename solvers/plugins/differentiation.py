"""The value and a subgradient of a Pyomo expression.

Pyomo's own differentiation refuses `abs` at 0 and the root of a zero sum of squares, which are
just the places where a DC algorithm tends to land.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr as nodes

from mflp_models.errors import InputError
from mflp_models.geometry import Floats

# Given the operands' values, return the node's value and its slope along each operand.
Rule = Callable[..., tuple[Any, Sequence[Any]]]

_FUNCTIONS: dict[str, Rule] = {
    "abs": lambda x: (abs(x), [np.sign(x)]),
    "sqrt": lambda x: (np.sqrt(x), [0.5 / np.sqrt(x)]),
    "exp": lambda x: (np.exp(x), [np.exp(x)]),
    "log": lambda x: (np.log(x), [1 / x]),
    "log10": lambda x: (np.log10(x), [1 / (x * math.log(10))]),
    "sin": lambda x: (np.sin(x), [np.cos(x)]),
    "cos": lambda x: (np.cos(x), [-np.sin(x)]),
    "atan": lambda x: (np.arctan(x), [1 / (1 + x * x)]),
    "sinh": lambda x: (np.sinh(x), [np.cosh(x)]),
    "cosh": lambda x: (np.cosh(x), [np.sinh(x)]),
    "tanh": lambda x: (np.tanh(x), [1 - np.tanh(x) ** 2]),
}
_OPERATORS: list[tuple[type, Rule]] = [
    (nodes.SumExpression, lambda *terms: (sum(terms), [1.0] * len(terms))),
    (nodes.ProductExpression, lambda x, y: (x * y, [y, x])),
    (nodes.DivisionExpression, lambda x, y: (x / y, [1 / y, -x / y**2])),
    (nodes.PowExpression, lambda x, y: (x**y, [y * x ** (y - 1), x**y * np.log(x)])),
    (nodes.NegationExpression, lambda x: (-x, [-1.0])),
    (nodes.MaxExpression, lambda *xs: (max(xs), np.arange(len(xs)) == np.argmax(xs))),
]


class Differentiable:
    """An expression as a function of some variables. Any others count at their present values."""

    def __init__(self, expression: Any, variables: Sequence[Any], name: str) -> None:
        self._name, self._size = name, len(variables)
        self._slots = {id(variable): slot for slot, variable in enumerate(variables)}
        self._constants = [0.0] * self._size  # a value for each slot, where that never changes
        self._steps: list[tuple[int, Rule, list[int]]] = []
        self._result = self._record(expression)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Return the value, which is NaN outside the domain, and a subgradient."""
        values = np.array(self._constants)
        values[: self._size] = point
        slopes, pulls = [], np.zeros(len(values))
        pulls[self._result] = 1.0
        with np.errstate(all="ignore"):
            for slot, rule, operands in self._steps:
                values[slot], along = rule(*values[operands])
                slopes.append(along)
            for (slot, _, operands), along in zip(self._steps[::-1], slopes[::-1], strict=True):
                for operand, slope in zip(operands, along, strict=True):
                    # An infinite slope of something that stands still moves nothing.
                    pulls[operand] += pulls[slot] * slope if slope and pulls[slot] else 0.0
        return float(values[self._result]), pulls[: self._size]

    def _record(self, node: Any) -> int:
        if id(node) in self._slots:
            return self._slots[id(node)]
        if isinstance(node, int | float) or node.is_fixed():
            return self._new_slot(self._constant(node))
        if node.is_named_expression_type():
            return self._record(node.expr)
        rule, operands = self._rule(node), [self._record(operand) for operand in node.args]
        slot = self._slots[id(node)] = self._new_slot(0.0)
        self._steps.append((slot, rule, operands))
        return slot

    def _new_slot(self, constant: float) -> int:
        self._constants.append(constant)
        return len(self._constants) - 1

    def _constant(self, node: Any) -> float:
        if (value := pyo.value(node, exception=False)) is None:
            raise InputError(f"{self._name} uses {node}, which has no value")
        return float(value)

    def _rule(self, node: Any) -> Rule:
        if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
            return _FUNCTIONS[node.getname()]
        for kind, rule in _OPERATORS:
            if isinstance(node, kind):
                return rule
        raise InputError(
            f"{self._name} uses {node.getname()}, of which mflp knows no slope; it takes +, -, *, "
            f"/, powers and {', '.join(_FUNCTIONS)}"
        )


def terms_of(expression: Any, factor: float = 1.0) -> list[tuple[float, Any]]:
    """Return the terms of a sum, however it is nested, each with its constant factor."""
    node = expression
    if isinstance(node, int | float) or node.is_fixed():
        return [(factor, node)]
    if node.is_named_expression_type():
        return terms_of(node.expr, factor)
    if isinstance(node, nodes.SumExpression):
        return [term for operand in node.args for term in terms_of(operand, factor)]
    if isinstance(node, nodes.NegationExpression):
        return terms_of(node.args[0], -factor)
    if isinstance(node, nodes.ProductExpression):
        for constant, other in (node.args, node.args[::-1]):
            if isinstance(constant, int | float) or constant.is_fixed():
                return terms_of(other, factor * pyo.value(constant))
    return [(factor, node)]
