"""Read a network's tables of probabilities, and the questions that are put to it."""

import graphlib
import itertools
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from .arguments import Array, Function, as_number
from .messages import listed

State: TypeAlias = str | int
Assignment: TypeAlias = dict[str, int]
"""Some of the variables, each with the position of a state in its `states`."""


Variable: TypeAlias = Any  # the core's, which this package cannot import
Variables: TypeAlias = Mapping[str, Variable]
"""The variables by name, each after its parents."""


def read_tables(tables: Any, make: Function) -> Variables:
    """Check the tables that `Network` is given, and `make` a variable of each, parents first."""
    if not isinstance(tables, Mapping) or not tables:
        raise TypeError(
            "A network needs a dict of one or more tables, such as "
            f"{{'rain': {{'yes': 0.2, 'no': 0.8}}}}, not {tables!r}."
        )
    parents, rows = {}, {}
    for heading, table in tables.items():
        name, given = _read_heading(heading)
        if name in parents:
            raise ValueError(f"{name!r} has two tables. Give it one, with all of its parents.")
        parents[name], rows[name] = given, table
    variables: dict[str, Variable] = {}
    for name in _parents_first(parents):
        states, table = _read_table(name, rows[name], {p: variables[p] for p in parents[name]})
        variables[name] = make(states, parents[name], table)
    return variables


def read_assignment(variables: Variables, states: Any, what: str) -> Assignment:
    """Check a query or some evidence: a dict from names to states. None is the empty one."""
    if states is None:
        return {}
    if not isinstance(states, Mapping):
        name, variable = next(iter(variables.items()))
        raise TypeError(
            f"The {what} must be a dict, such as { {name: variable.states[0]} }, not {states!r}."
        )
    for name, state in states.items():
        if name not in variables:
            raise ValueError(
                f"The {what} names an unknown variable, {name!r}. Use one of {listed(variables)}."
            )
        _require_state(f"The {what}", name, variables[name], state)
    return {name: variables[name].states.index(state) for name, state in states.items()}


def read_question(variables: Variables, query: Any, given: Any) -> tuple[Assignment, Assignment]:
    """Check a query and the evidence that goes with it."""
    if not (wanted := read_assignment(variables, query, "query")):
        raise ValueError("The query is empty. Name a variable and one of its states.")
    return wanted, read_assignment(variables, given, "evidence")


def factorisation(variables: Variables) -> str:
    """Write the joint distribution as "P(rain) P(wet | rain)", or the start of a long one."""
    factors = [
        f"P({name} | {', '.join(v.parents)})" if v.parents else f"P({name})"
        for name, v in variables.items()
    ]
    return " ".join(factors[:12] + (["…"] if len(factors) > 12 else []))


def describe(variables: Variables, assignment: Assignment) -> str:
    """Write an assignment as "rain = yes, wet = no", with the middle of a long one left out."""
    parts = [f"{name} = {variables[name].states[i]}" for name, i in assignment.items()]
    return ", ".join(parts if len(parts) <= 6 else [*parts[:2], "…", parts[-1]])


def _read_heading(heading: Any) -> tuple[str, tuple[str, ...]]:
    example = "Write a name, or a name and its parents as in 'wet | sprinkler, rain'."
    if not isinstance(heading, str):
        raise TypeError(f"The heading {heading!r} is not a string. {example}")
    name, bar, rest = (part.strip() for part in heading.partition("|"))
    parents = tuple(part.strip() for part in rest.split(",")) if bar else ()
    if not all((name, *parents)) or "," in name or "|" in rest:
        raise ValueError(f"The heading {heading!r} cannot be read. {example}")
    if len(set(parents)) < len(parents):
        raise ValueError(f"The heading {heading!r} repeats a parent. Name each once.")
    return name, parents


def _parents_first(parents: dict[str, tuple[str, ...]]) -> list[str]:
    for name, given in parents.items():
        for parent in given:
            if parent not in parents:
                raise ValueError(
                    f"{name!r} has an unknown parent, {parent!r}. Give that a table, or use "
                    f"one of {listed(parents)}."
                )
    try:
        return list(graphlib.TopologicalSorter(parents).static_order())
    except graphlib.CycleError as error:
        raise ValueError(
            f"The arrows form a cycle, {' → '.join(error.args[1])}, so none of these can be "
            "drawn first. Remove one of the arrows."
        ) from None


def _read_table(name: str, table: Any, parents: Variables) -> tuple[tuple[State, ...], Array]:
    rows: dict[Any, Any] = _rows_by_key(name, table, parents) if parents else {(): table}
    states: tuple[State, ...] = ()
    numbers = []
    for key in itertools.product(*(parent.states for parent in parents.values())):
        given = ", ".join(f"{parent} = {state}" for parent, state in zip(parents, key, strict=True))
        if key not in rows:
            raise ValueError(
                f"The table of {name!r} is missing the row for {given}. It needs one for each "
                "combination of its parents' states."
            )
        where = f"P({name} | {given})" if given else f"P({name})"
        row = _read_row(where, rows[key])
        states = states or tuple(row)
        if set(row) != set(states):
            raise ValueError(
                f"{where} has the states {tuple(row)}, but another row has {states}. Name the "
                "same states in every row, with 0 for one that cannot happen."
            )
        numbers.append([row[state] for state in states])
    array = np.reshape(numbers, [*(len(parent.states) for parent in parents.values()), -1])
    array.flags.writeable = False
    return states, array


def _rows_by_key(name: str, table: Any, parents: Variables) -> dict[tuple[State, ...], Any]:
    first = tuple(parent.states[0] for parent in parents.values())
    example = f"{first if len(first) > 1 else first[0]!r}"
    if not isinstance(table, Mapping):
        raise TypeError(f"The table of {name!r} must be a dict of rows, with keys like {example}.")
    rows = {}
    for written, row in table.items():
        key = written if isinstance(written, tuple) else (written,)
        where = f"The row {written!r} of {name!r}"
        if len(key) != len(parents):
            raise ValueError(f"{where} must name one state for each parent, like {example}.")
        for (parent, variable), state in zip(parents.items(), key, strict=True):
            _require_state(where, parent, variable, state)
        if key in rows:
            raise ValueError(f"{where} is given twice. Remove one.")
        rows[key] = row
    return rows


def _read_row(where: str, row: Any) -> dict[State, float]:
    example = "such as {'yes': 0.2, 'no': 0.8}"
    if not isinstance(row, Mapping):
        raise TypeError(f"{where} must be a dict of probabilities, {example}, not {row!r}.")
    if any(isinstance(p, Mapping) for p in row.values()):
        raise TypeError(
            f"{where} holds rows where it needs probabilities, {example}. Name every parent in "
            "the heading, as in 'wet | sprinkler, rain', and give each row one key."
        )
    if len(row) < 2:
        raise ValueError(f"{where} must name two or more states, {example}, not {row!r}.")
    # In an array of draws, a mixture of the two kinds would all turn into strings.
    if not any(all(isinstance(s, kind) for s in row) for kind in (str, int | np.integer)):
        raise TypeError(f"The states of {where} must be all strings, or all integers or booleans.")
    numbers = {state: as_number(p, f"{state!r} in {where}") for state, p in row.items()}
    if min(numbers.values()) < 0:
        raise ValueError(f"{where} has a negative entry, {min(numbers.values()):g}. Use 0 or more.")
    total = math.fsum(numbers.values())
    if abs(total - 1) > 1e-6:  # loose enough for float32
        raise ValueError(f"{where} sums to {total:.7g}. Each row must sum to 1.")
    return {state: p / total for state, p in numbers.items()}


def _require_state(where: str, name: str, variable: Variable, state: Any) -> None:
    if not (np.isscalar(state) and state in variable.states):
        known = listed(variable.states)
        raise ValueError(f"{where} gives {name!r} an unknown state, {state!r}. Use one of {known}.")
