"""Named constants and formulas, and the check that a formula uses only what it may."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from riskopt.errors import InputError, located, suggestion
from riskopt.formula.nodes import Node, apply, replace, substitute, walk
from riskopt.formula.parse import RESERVED, Quantity, parse

Words = Mapping[str, Collection[str]]  # for each name that holds words, the words


def check_name(text: str) -> None:
    """Refuse a name that a formula could not use."""
    if not isinstance(text, str) or not text.isidentifier():
        raise InputError("a name consists of letters, digits and _, and does not begin with a digit")
    if text in RESERVED:
        raise InputError(f"'{text}' has a meaning of its own in formulas; choose another name")


def in_order(uses: Mapping[str, Collection[str]], keys: Mapping[str, tuple[str, ...]], what: str) -> list[str]:
    """Sort names so that each comes after those it uses, or refuse a circle."""
    try:
        return list(TopologicalSorter({user: sorted(uses.keys() & uses[user]) for user in uses}).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        path = " -> ".join(circle)
        raise InputError(f"{what} refer to each other in a circle: {path}", *keys[circle[0]]) from None


class Namespace:
    """Definitions that other formulas may use by name, from tables such as `constants` and `formulas`."""

    def __init__(self, tables: Mapping[str, Mapping[str, Quantity]]) -> None:
        self.keys = {text: (table, text) for table, entries in tables.items() for text in entries}
        self._written: dict[str, Node] = {}
        for text, key in self.keys.items():
            with located(*key):
                self._written[text] = parse(tables[key[0]][text])
        self._meanings: dict[str, Node] = {}
        for text in in_order({text: node.names for text, node in self._written.items()}, self.keys, "formulas"):
            self._meanings[text] = substitute(self._written[text], self._meanings)

    def expand(self, quantity: Quantity) -> Node:
        """Parse a formula, and put the definitions in."""
        return substitute(parse(quantity), self._meanings)

    def resolve(
        self,
        quantity: Quantity,
        known: Collection[str],
        words: Words | None = None,
        barred: Mapping[str, str] | None = None,
        *,
        allow_words: bool = False,
    ) -> Node:
        """Expand a formula that may use the names `known`. `barred` gives the reason against some others."""
        formula = self.expand(quantity)
        for text in sorted(formula.names.difference(known)):
            source = "" if text in parse(quantity).names else f" (used by {self._user(text, parse(quantity))})"
            if barred and text in barred:
                raise InputError(f"cannot use '{text}'{source}: {barred[text]}")
            raise InputError(f"unknown name '{text}'{source}{suggestion(text, [*known, *self.keys])}")
        formula, found = _check_words(formula, words or {})
        if found is not None and not allow_words:
            raise InputError(f"must be a number, but is a word ({_listed(found)})")
        return formula

    def _user(self, text: str, formula: Node) -> str:
        while text not in formula.names:
            user = min(used for used in formula.names if used in self.keys and text in self._meanings[used].names)
            formula = self._written[user]
        return ".".join(self.keys[user])


def _listed(words: Collection[str]) -> str:
    return ", ".join(f"'{text}'" for text in list(words)[:6])


def _check_words(formula: Node, words: Words) -> tuple[Node, Collection[str] | None]:
    """Words may only be compared for equality, and only with words that occur: a misspelt one would never match."""
    held: dict[Node, Collection[str]] = {}
    for node in walk([formula]):
        given = [arg for arg in node.args if arg in held]
        if node.op == "word":
            held[node] = [node.value]
        elif node.op == "name" and node.value in words:
            held[node] = words[node.value]
        elif node.op == "if" and given == list(node.args[1:]):
            held[node] = [*held[given[0]], *held[given[1]]]
        elif node.op in ("==", "same word") and len(given) == 2:
            for one, other in (given, given[::-1]):
                if one.op == "word" and other.op != "word" and one.value not in held[other]:
                    raise InputError(f"the word '{one.value}' never occurs{suggestion(one.value, held[other])}")
            if node.op == "==":
                return _check_words(replace(formula, {node: apply("same word", *given)}), words)
        elif given:
            what = f"'{given[0].value}' holds" if given[0].op == "name" else "the formula has"
            raise InputError(f"{what} words ({_listed(held[given[0]])}) where a number is needed")
    return formula, held.get(formula)
