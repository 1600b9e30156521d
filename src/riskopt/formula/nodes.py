"""The graph that a formula becomes. Equal parts are one node, so nothing is computed twice."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from riskopt.arrays import Value


def _comparison(test: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    # An undefined operand must stay undefined, and not pass for "false".
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _where(condition: Value, yes: Value, no: Value) -> Value:
    if any(np.asarray(branch).dtype.kind in "OU" for branch in (yes, no)):
        return np.where(condition == 0, no, np.where(np.isnan(condition), np.array(None), yes))[()]
    return np.where(condition == 0, no, np.where(np.isnan(condition), np.nan, yes))[()]


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
}
COMPARISONS = {
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    # A grid's 0.30000000000000004 is the user's 0.3.
    "==": _comparison(lambda a, b: np.isclose(a, b, rtol=1e-12, atol=0)),
}
OPERATIONS: dict[str, Callable[..., Value]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "negative": np.negative,
    "if": _where,
    "call": lambda model, *arguments: model(*arguments),
    "same word": lambda a, b: np.asarray(np.asarray(a, dtype=object) == b, dtype=float),
    **FUNCTIONS,
    **COMPARISONS,
}


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """An operation on other nodes, or a leaf: a `number`, a `word`, a `name` or a `model`, held in `value`."""

    op: str
    args: tuple["Node", ...]
    value: Any
    names: frozenset[str]

    def __add__(self, other: "Node | float") -> "Node":
        return apply("+", self, other)

    def __sub__(self, other: "Node | float") -> "Node":
        return apply("-", self, other)

    def __mul__(self, other: "Node | float") -> "Node":
        return apply("*", self, other)

    def __truediv__(self, other: "Node | float") -> "Node":
        return apply("/", self, other)

    def __neg__(self) -> "Node":
        return apply("negative", self)


_nodes: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def _node(op: str, args: tuple[Node, ...] = (), value: Any = None) -> Node:
    names = frozenset([value]) if op == "name" else frozenset().union(*(arg.names for arg in args))
    return _nodes.setdefault((op, repr(value), *map(id, args)), Node(op, args, value, names))


def number(value: float) -> Node:
    """A number."""
    return _node("number", value=float(value))


def word(text: str) -> Node:
    """A word in quotes."""
    return _node("word", value=text)


def name(text: str) -> Node:
    """A name, whose value is given when the formula is evaluated."""
    return _node("name", value=text)


def call(model: Callable[..., Value], arguments: Iterable[Node]) -> Node:
    """A call of a Python function. No formula that is parsed can hold one."""
    return _node("call", (_node("model", value=model), *arguments))


ZERO, ONE = number(0), number(1)


def apply(op: str, *operands: Node | float) -> Node:
    """An operation. On numbers alone it is carried out at once."""
    args = tuple(operand if isinstance(operand, Node) else number(operand) for operand in operands)
    if all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[op](*(arg.value for arg in args)))
    return _node(op, args)


def walk(roots: Iterable[Node]) -> list[Node]:
    """Every node under the roots once, each after its arguments. Not recursive: formulas of formulas get deep."""
    order: dict[Node, None] = {}
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            order[node] = None
        elif node not in order:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return list(order)


def replace(root: Node, replacements: Mapping[Node, Node]) -> Node:
    """The formula with some of its nodes replaced."""
    new: dict[Node, Node] = {}
    for node in walk([root]):
        if node in replacements:
            new[node] = replacements[node]
        else:
            new[node] = apply(node.op, *(new[arg] for arg in node.args)) if node.args else node
    return new[root]


def substitute(root: Node, meanings: Mapping[str, Node]) -> Node:
    """The formula with names replaced by what they stand for."""
    return replace(root, {name(text): meanings[text] for text in root.names if text in meanings})
