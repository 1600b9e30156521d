"""From text to a graph. Python's parser reads the syntax; only the listed constructs are taken, and nothing is run."""

import ast
import math
import numbers
import re
import warnings
from functools import lru_cache, reduce
from typing import TypeAlias

from riskopt import limits
from riskopt.errors import InputError, suggestion
from riskopt.formula.nodes import FUNCTIONS, ONE, ZERO, Node, apply, name, number, word

Quantity: TypeAlias = float | str  # a number or a formula

KEYWORDS = frozenset({"if", "else", "and", "or", "not"})
RESERVED = KEYWORDS | {"pi"}

_TOKEN = re.compile(
    r"""(?P<word>'[^']*'|"[^"]*")|(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"""
    r"""|(?P<name>[^\W\d]\w*)"""
)
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_TYPOGRAPHY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}", "--**")
_ALLOWED = f"+ - * / **, comparisons, 'a if condition else b', and the functions {', '.join(FUNCTIONS)}"


def parse(quantity: Quantity) -> Node:
    """Parse a number or a formula.

    >>> sorted(parse("p * R - max(S, 0)").names)
    ['R', 'S', 'p']
    """
    if isinstance(quantity, str):
        return _parse_text(quantity)
    if isinstance(quantity, bool) or not isinstance(quantity, numbers.Real):
        raise InputError(f"must be a number or a formula, but is {quantity!r}")
    return _number(quantity)


def _number(value: numbers.Real | str) -> Node:
    try:
        if math.isfinite(float(value)):
            return number(float(value))
    except (OverflowError, ValueError):
        pass
    raise InputError("must be a finite number")


@lru_cache(maxsize=4096)
def _parse_text(text: str) -> Node:
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"the formula has {len(text):,} characters; the limit is {limits.FORMULA_LENGTH:,}")
    if not text.strip():
        raise InputError("the formula is empty")
    leaves: list[Node] = []

    # Python sees placeholders only, so a user's `lambda` or `yield` is a name like any other.
    def hide(match: re.Match[str]) -> str:
        token = match.group()
        if token in KEYWORDS:
            return f" {token} "
        if match.lastgroup == "word":
            leaves.append(word(token[1:-1]))
        elif match.lastgroup == "number":
            leaves.append(_number(token))
        else:
            leaves.append(number(math.pi) if token == "pi" else name(token))
        return f" _{len(leaves) - 1} "

    source = " ".join(_TOKEN.sub(hide, text).translate(_TYPOGRAPHY).split())
    shown = text if len(text) <= 80 else text[:77] + "..."
    try:
        if stray := re.search(r"[^-+*/(),<>=! _0-9a-z]", source):
            raise SyntaxError("write a power as **" if stray[0] == "^" else f"{stray[0]!r} has no meaning here")
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
        return _convert(tree.body, leaves, 0)
    except SyntaxError as error:
        if "too many nested" not in error.msg:
            raise InputError(f"cannot read the formula '{shown}': {_reason(error, source)}") from None
    except (RecursionError, MemoryError):
        pass
    raise InputError(f"the formula is nested too deeply; the limit is {limits.FORMULA_DEPTH} levels")


def _reason(error: SyntaxError, source: str) -> str:
    if re.search(r"(_\d+|\)) _\d+", source):
        return "an operator such as * is missing"
    return "the syntax is wrong" if error.msg.startswith("invalid syntax") else error.msg


def _convert(tree: ast.expr, leaves: list[Node], depth: int) -> Node:
    if depth > limits.FORMULA_DEPTH:
        raise RecursionError

    def part(child: ast.expr) -> Node:
        return _convert(child, leaves, depth + 1)

    match tree:
        case ast.Name(id=placeholder):
            return leaves[int(placeholder[1:])]
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return apply(_OPERATORS[type(op)], part(left), part(right))
        case ast.UnaryOp(ast.USub(), operand):
            return -part(operand)
        case ast.UnaryOp(ast.UAdd(), operand):
            return part(operand)
        case ast.UnaryOp(ast.Not(), operand):
            return apply("if", part(operand), ZERO, ONE)
        case ast.IfExp(test, body, orelse):
            return apply("if", part(test), part(body), part(orelse))
        case ast.BoolOp(op, values):
            tests = [apply("if", part(value), ONE, ZERO) for value in values]
            return reduce(_both if isinstance(op, ast.And) else _either, tests)
        case ast.Compare(left, ops, comparators):
            operands = [part(left), *map(part, comparators)]
            return reduce(_both, map(_compare, ops, operands, operands[1:]))
        case ast.Call(ast.Name() as function, args, []):
            return _call(part(function), [part(arg) for arg in args])
        case ast.Tuple():
            raise SyntaxError("a comma only separates a function's arguments; write decimals with a point")
    raise SyntaxError(f"a formula may hold only {_ALLOWED}")


def _both(a: Node, b: Node) -> Node:
    return apply("if", a, b, ZERO)


def _either(a: Node, b: Node) -> Node:
    return apply("if", a, ONE, b)


def _compare(op: ast.cmpop, a: Node, b: Node) -> Node:
    match op:
        case ast.Lt():
            return apply("<", a, b)
        case ast.LtE():
            return apply("<=", a, b)
        case ast.Gt():
            return apply("<", b, a)
        case ast.GtE():
            return apply("<=", b, a)
    equal = apply("same word" if "word" in (a.op, b.op) else "==", a, b)
    return equal if isinstance(op, ast.Eq) else ONE - equal


def _call(function: Node, args: list[Node]) -> Node:
    if function.op != "name":
        raise SyntaxError("an operator such as * is missing before the bracket")
    called = function.value
    if called not in FUNCTIONS:
        hint = "; the natural logarithm is 'log'" if called == "ln" else suggestion(called, FUNCTIONS)
        raise SyntaxError(f"unknown function '{called}'{hint}")
    if called in ("min", "max"):
        if len(args) < 2:
            raise SyntaxError(f"{called} takes two or more arguments")
        return reduce(lambda a, b: apply(called, a, b), args)
    if len(args) != 1:
        raise SyntaxError(f"{called} takes one argument")
    return apply(called, args[0])
