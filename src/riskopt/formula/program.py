"""Evaluating formulas on arrays."""

from collections.abc import Mapping, Sequence, Set

import numpy as np

from riskopt.arrays import Value
from riskopt.formula.nodes import OPERATIONS, Node, name, replace, walk


class Program:
    """Several formulas as one list of array operations, with their common parts computed once.

    A value outside a function's domain gives NaN, silently: what that means is for the caller to say.

    >>> from riskopt.formula.parse import parse
    >>> Program([parse("2 * x + 1")])({"x": np.array([0.0, 1.0])})
    [array([1., 3.])]
    """

    def __init__(self, outputs: Sequence[Node]) -> None:
        nodes = walk(outputs)
        slot = {node: index for index, node in enumerate(nodes)}
        last_use = {arg: node for node in nodes for arg in node.args}
        self._start = [node.value for node in nodes]
        self._inputs = {node.value: slot[node] for node in nodes if node.op == "name"}
        self._outputs = [slot[node] for node in outputs]
        self._steps = [
            (
                OPERATIONS[node.op],
                [slot[arg] for arg in node.args],
                slot[node],
                [slot[arg] for arg in node.args if last_use[arg] is node and arg not in outputs],
            )
            for node in nodes
            if node.args
        ]

    @property
    def names(self) -> list[str]:
        """The names that need a value."""
        return list(self._inputs)

    @property
    def outputs(self) -> int:
        """The number of formulas."""
        return len(self._outputs)

    def __call__(self, values: Mapping[str, Value]) -> list[Value]:
        slots = self._start.copy()
        for text, index in self._inputs.items():
            slots[index] = values[text]
        with np.errstate(all="ignore"):
            for operation, args, result, spent in self._steps:
                slots[result] = operation(*[slots[index] for index in args])
                for index in spent:
                    slots[index] = None
        return [slots[index] for index in self._outputs]


def evaluate(formula: Node, values: Mapping[str, Value]) -> Value:
    """Evaluate one formula once."""
    return Program([formula])(values)[0]


def hoist(outputs: Sequence[Node], varying: Set[str]) -> tuple[list[Node], dict[str, Node]]:
    """Take out the parts that do not depend on `varying`, so that a loop need not compute them again.

    Returns the formulas with a new name in place of each such part, and the parts by those names.
    """
    users = [node for node in walk(outputs) if node.names & varying]
    candidates = dict.fromkeys([*outputs, *(arg for node in users for arg in node.args)])
    fixed = [node for node in candidates if node.names and not node.names & varying]
    parts = {f"#{index}": node for index, node in enumerate(fixed)}
    names = {node: name(text) for text, node in parts.items()}
    return [replace(output, names) for output in outputs], parts
