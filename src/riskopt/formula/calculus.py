"""Exact derivatives of a formula, and its smooth pieces."""

import math
from collections.abc import Callable, Set

from riskopt.formula.nodes import COMPARISONS, ONE, ZERO, Node, apply, number, replace, walk

# The derivative of f(a), given the node f(a) and its argument.
_OUTER: dict[str, Callable[[Node, Node], Node]] = {
    "negative": lambda f, a: number(-1),
    "abs": lambda f, a: apply("if", apply("<", a, ZERO), -1, 1),
    "sqrt": lambda f, a: number(0.5) / f,
    "exp": lambda f, a: f,
    "log": lambda f, a: ONE / a,
    "log10": lambda f, a: number(1 / math.log(10)) / a,
    "sin": lambda f, a: apply("cos", a),
    "cos": lambda f, a: -apply("sin", a),
    "tan": lambda f, a: ONE + f * f,
}


def derivative(root: Node, variable: str) -> Node:
    """The derivative with respect to a name. At a kink it is that of one side.

    It is built forwards, so that an undefined value in a branch that is not taken never reaches the result.

    >>> from riskopt.formula.parse import parse
    >>> derivative(parse("3 * x + y"), "x").value
    3.0
    """
    slopes: dict[Node, Node] = {}
    for node in walk([root]):
        slopes[node] = _rule(node, [slopes[arg] for arg in node.args]) if variable in node.names else ZERO
    return slopes[root]


def _rule(node: Node, slopes: list[Node]) -> Node:
    if node.op == "name":
        return ONE
    if node.op in COMPARISONS or all(slope is ZERO for slope in slopes):
        return ZERO
    if node.op == "if":
        return apply("if", node.args[0], slopes[1], slopes[2])
    if node.op in _OUTER:
        return _chain(_OUTER[node.op](node, node.args[0]), slopes[0], singular=node.op == "sqrt")
    (a, b), (da, db) = node.args, slopes
    match node.op:
        case "+":
            return _sum(da, db)
        case "-":
            return _sum(da, -db if db is not ZERO else ZERO)
        case "*":
            return _sum(_product(da, b), _product(a, db))
        case "/":
            return _product(_sum(da, _product(-node, db)), ONE / b)
        case "**":
            whole = b.op == "number" and b.value >= 1
            by_base = _chain(b * apply("**", a, b - 1), da, singular=not whole)
            return _sum(by_base, _product(apply("if", node, node * apply("log", a), ZERO), db))
        case "min":
            return apply("if", apply("<=", a, b), da, db)
        case _:
            return apply("if", apply("<=", b, a), da, db)


def _chain(outer: Node, inner: Node, *, singular: bool) -> Node:
    # sqrt(share * X) with a share of 0 does not vary with X, although the outer derivative is infinite.
    if singular and inner.op != "number":
        return apply("if", inner, outer * inner, ZERO)
    return _product(outer, inner)


def _sum(a: Node, b: Node) -> Node:
    return b if a is ZERO else a if b is ZERO else a + b


def _product(a: Node, b: Node) -> Node:
    if ZERO in (a, b):
        return ZERO
    return b if a is ONE else a if b is ONE else a * b


def smooth_pieces(root: Node, variables: Set[str], most: int) -> list[Node]:
    """The formulas that result from taking one side of every `min`, `max`, `abs` and `if` that `variables` decide.

    A smooth formula has no pieces. If there are more than `most`, the outermost switches alone are opened.
    """
    pieces, done = [root], list[Node]()
    while pieces and len(pieces) + len(done) < most:
        piece = pieces.pop(0)
        switch = next((node for node in reversed(walk([piece])) if _is_switch(node, variables)), None)
        if switch is None:
            done.append(piece)
        else:
            sides = (switch.args[0], -switch.args[0]) if switch.op == "abs" else switch.args[-2:]
            pieces += [replace(piece, {switch: side}) for side in sides]
    return [piece for piece in dict.fromkeys(done + pieces) if piece is not root and piece.names & variables]


def _is_switch(node: Node, variables: Set[str]) -> bool:
    deciding = node.args[0] if node.op == "if" else node
    return node.op in ("min", "max", "abs", "if") and bool(deciding.names & variables)
