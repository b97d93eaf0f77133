"""Factors that a formula only compares with constants, as in ``I(cohort>2002)`` or ``I(time==2004)``.

A factor has no order, and no number equals one of its labels. So such a formula gets it in the form of the constants.
"""

import ast
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

type Constant = float | str


def only_compared(trees: Iterable[ast.AST]) -> dict[str, list[Constant]]:
    """The variables that these expressions have only beside a constant in a comparison, with those constants."""
    uses, constants = Counter[str](), dict[str, list[Constant]]()
    for node in (node for tree in trees for node in ast.walk(tree)):
        match node:
            case ast.Name():
                uses[node.id] += 1
            case ast.Compare(left=ast.Name(id=name), comparators=[ast.Constant(value=int() | float() | str() as x)]):
                constants.setdefault(name, []).append(x)
            case ast.Compare(left=ast.Constant(value=int() | float() as x), comparators=[ast.Name(id=name)]):
                constants.setdefault(name, []).append(x)
    return {name: found for name, found in constants.items() if len(found) == uses[name]}


def are_indices(constants: Sequence[Constant], labels: Mapping[int, str]) -> bool:
    """Whether these stand for the tables' ``index``, which comes before a label, as in a prediction."""
    return all(not isinstance(each, str) and each < len(labels) + 1 for each in constants)


def comparable(factor: pd.Series, constants: Sequence[Constant], labels: Mapping[int, str]) -> pd.Series:
    """``labels`` are what the data call each level, if it is a factor of time."""
    values, is_labelled = factor.astype(object), bool(labels) and not are_indices(constants, labels)
    values = values.map(labels) if is_labelled else values
    if any(isinstance(each, str) for each in constants):
        in_order = pd.CategoricalDtype(list(dict.fromkeys(labels.values())), ordered=True)
        return values.astype(in_order) if is_labelled else factor
    numbers = pd.to_numeric(values, errors="coerce")
    return numbers.astype(float) if numbers.notna().all() else factor
