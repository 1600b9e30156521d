"""All that decides a situation's reliability: its limit states and the system that its members form."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskopt.arrays import Array, Value, blocks, take, take_all
from riskopt.progress import tracked, work_begins
from riskopt.reliability.form import FormResult, Status, form
from riskopt.reliability.limit_state import Design, LimitState
from riskopt.reliability.systems import parallel_margin, series_index

# The events that have an index. Each serviceability limit state adds one under `damage_event(name)`.
COMPONENT = "component"  # a given member fails
ANY_MEMBER = "any member"
SYSTEM = "system"  # the structure collapses
LEVELS = {COMPONENT: COMPONENT, SYSTEM: SYSTEM}

_BLOCK = 65_536


def damage_event(name: str) -> str:
    """The event that a serviceability limit state is passed in any member."""
    return f"damage: {name}"


@dataclass(frozen=True)
class Members:
    """How many equal members each situation has, whether they act in parallel, and the variables they do not share."""

    count: Value
    parallel: Value
    independent: tuple[str, ...]


@dataclass(frozen=True)
class Solution:
    """The indices by event, and for the member's governing limit state its number and sensitivities."""

    indices: Array  # (events, rows)
    governing: Array
    alpha: Array  # (variables, rows)
    status: Array


class Model:
    """Solves the situations' limit states for given designs. Of several limit states the lowest index governs."""

    def __init__(
        self,
        size: int,
        limit_states: Mapping[str, LimitState],
        serviceability: Mapping[str, LimitState],
        members: Members | None,
    ) -> None:
        self.size, self.limit_states, self.serviceability, self.members = size, limit_states, serviceability, members
        self.variables = list(dict.fromkeys(name for state in limit_states.values() for name in state.variables))
        self.events = [COMPONENT, *([ANY_MEMBER, SYSTEM] if members else []), *map(damage_event, serviceability)]

    def position(self, event: str) -> int:
        """The row of `Solution.indices` that holds an event. With one member, its failure is the collapse."""
        return self.events.index(event) if event in self.events else 0

    def solve(self, rows: Array, design: Design) -> Solution:
        """Solve some rows, which may repeat, each with its design."""
        work_begins()
        size = rows.size
        solution = Solution(
            np.full((len(self.events), size), np.inf),
            np.zeros(size, dtype=np.int16),
            np.zeros((len(self.variables), size)),
            np.zeros(size, dtype=np.int8),
        )
        parts = list(blocks(size, _BLOCK))
        for block in tracked(parts, "Solving the situations") if len(parts) > 1 else parts:
            view = Solution(
                solution.indices[:, block], solution.governing[block], solution.alpha[:, block], solution.status[block]
            )
            self._fill(view, rows[block], take_all(design, block))
        return solution

    def _fill(self, out: Solution, rows: Array, design: Design) -> None:
        def note(result: FormResult, where: Array | slice = slice(None)) -> FormResult:
            status = np.where(result.status == Status.UNREACHED, Status.CONVERGED, result.status)
            out.status[where] = np.maximum(out.status[where], status)
            return result

        for number, (name, state) in enumerate(self.limit_states.items()):
            member = note(form(state, rows, design))
            governs = member.beta < out.indices[0]
            out.governing[governs] = number
            np.copyto(out.alpha, 0.0, where=governs)
            for variable, alpha in zip(state.variables, member.alpha, strict=True):
                np.copyto(out.alpha[self.variables.index(variable)], alpha, where=governs)
            indices = [member.beta]
            if self.members:
                weakest = self._any_member(state, member, rows)
                collapse = weakest.copy()
                shared = take(self.members.parallel, rows) & (take(self.members.count, rows) > 1)
                parallel = np.flatnonzero(np.broadcast_to(shared, rows.size))
                whole = note(form(self._parallel[name], rows[parallel], take_all(design, parallel)), parallel)
                collapse[parallel] = np.maximum(whole.beta, weakest[parallel])
                indices += [weakest, collapse]
            np.minimum(out.indices[: len(indices)], indices, out=out.indices[: len(indices)])
        for name, state in self.serviceability.items():
            member = note(form(state, rows, design))
            out.indices[self.position(damage_event(name))] = self._any_member(state, member, rows)
        out.status[np.isinf(out.indices[0]) & (out.status < Status.UNREACHED)] = Status.UNREACHED

    def _any_member(self, state: LimitState, member: FormResult, rows: Array) -> Array:
        if not self.members:
            return member.beta
        own = np.array([name in self.members.independent for name in state.variables], dtype=bool)
        count = np.broadcast_to(take(self.members.count, rows), rows.size)
        return series_index(member.beta, 1 - (member.alpha[own] ** 2).sum(axis=0), count)

    @cached_property
    def _parallel(self) -> dict[str, LimitState]:
        assert self.members
        count, independent = self.members.count, self.members.independent
        return {name: parallel_margin(state, count, independent) for name, state in self.limit_states.items()}

    def _numbers(self) -> tuple[list[Hashable], list[Value]]:
        """All that the indices depend on: the structure of the problem, and its numbers."""
        structure: list[Hashable] = [self.size, *self.events]
        numbers: list[Value] = []
        for state in (*self.limit_states.values(), *self.serviceability.values()):
            structure += [state.formula, *state.data, *((name, m.standard) for name, m in state.variables.items())]
            numbers += state.data.values()
            for marginal in state.variables.values():
                numbers += marginal.numbers
        if self.members:
            structure.append(self.members.independent)
            numbers += [self.members.count, self.members.parallel]
        return structure, numbers

    @cached_property
    def _row_codes(self) -> Array:
        codes = np.zeros(self.size, dtype=np.uint64)
        for value in self._numbers()[1]:
            if np.ndim(value):
                if value.dtype == object:
                    value = np.unique(value.astype(str), return_inverse=True)[1]
                codes = (codes ^ value.astype(float).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
                codes ^= codes >> np.uint64(29)
                codes *= np.uint64(0xBF58476D1CE4E5B9)
                codes ^= codes >> np.uint64(32)
        return codes

    def distinct_rows(self) -> tuple[Array, Array]:
        """One row for each different reliability problem, and for every row which of those it is."""
        _, first, which = np.unique(self._row_codes, return_index=True, return_inverse=True)
        order = np.argsort(first)
        return first[order], np.argsort(order)[which]

    @cached_property
    def fingerprint(self) -> Hashable:
        """Equal for two models that have the same indices, such as one class with other costs."""
        structure, numbers = self._numbers()
        firsts = [[*sorted(set(map(str, v))), v[0]] if np.ndim(v) and v.dtype == object else v for v in numbers]
        scalars = [repr(value) for value in firsts if not isinstance(value, np.ndarray) or not value.ndim]
        return (*structure, *scalars, hashlib.blake2b(self._row_codes.tobytes()).digest())
