"""A formula's comparisons of a variable with a constant, as in ``I(cohort>2002)`` or ``I(time=='May')``.

A factor has no order, and no number equals one of its labels. So each comparison is worked out here, and the formula
gets it as a column.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.checks import label_text
from bayescr.common.errors import listed, quoted

type Labels = Mapping[int, str]
"""What the data call each time, by its index. It is empty if they have no names."""

_OPERATORS = {
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}  # fmt: skip
_INDEXED, _DATE = ("time", "period"), re.compile(r"\d{4}(-\d\d){0,2}")


@dataclass(frozen=True)
class Comparison:
    name: str
    how: Callable[[Any, Any], Any]
    constant: float | str
    is_reversed: bool  # whether the constant stands first

    def holds(self, column: pd.Series, labels: Labels) -> np.ndarray:
        """``labels`` are for a variable whose levels are times. A ValueError says what the user should write."""
        if self.name in _INDEXED and labels and not self._is_index(labels):
            return self._by_label(column.astype(int).map(labels), labels)
        if self.name == "cohort" and column.isin(list(labels.values())).all():
            return self._by_label(column, labels)
        is_ordering = self.how not in (operator.eq, operator.ne)
        numbers = pd.to_numeric(column.astype(object), errors="coerce").astype(float)
        if isinstance(self.constant, str):
            is_ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered
            is_text = pd.api.types.is_string_dtype(column.astype(object))
            if (is_text and not is_ordering) or (is_ordered and self.constant in column.cat.categories):
                return self._applied(column, self.constant)
            if numbers.notna().all():
                if np.isnan(number := pd.to_numeric(self.constant, errors="coerce")):
                    raise ValueError(f"{self.name} is a number here, so it cannot be {quoted(self.constant)}.")
                return self._applied(numbers, number)
            if not is_ordering:
                return self._applied(column, self.constant)
        elif numbers.notna().all() or not is_ordering:
            return self._applied(numbers, self.constant)
        raise ValueError(f"{self.name} has no order in which {quoted(self.constant)} has a place. Use == or !=.")

    def doubt(self, labels: Labels) -> str | None:
        """If the constant is taken as an index, and among the labels would pick other times."""
        numbers = pd.to_numeric(pd.Series(labels, dtype=object), errors="coerce")
        if not (self.name in _INDEXED and labels and self._is_index(labels)):
            return None
        is_among = numbers.min() <= self.constant <= numbers.max()
        if not is_among or (self._applied(numbers, self.constant) == self._applied(numbers.index, self.constant)).all():
            return None
        return (
            f"{self.name} = {self.constant:g} was taken as the index, whose label is "
            f"{labels[int(self.constant)]}. For a label, give it as text, as in '{int(self.constant)}'."
        )

    def _is_index(self, labels: Labels) -> bool:
        """The tables' ``index`` comes before a label, as in a prediction."""
        return not isinstance(self.constant, str) and 1 <= self.constant < len(labels) + 1

    def _by_label(self, texts: pd.Series, labels: Labels) -> np.ndarray:
        """Labels are in the order of their times. One that lies between them must be a date or a number."""
        ranks, own = {text: i for i, text in enumerate(dict.fromkeys(labels.values()))}, label_text(self.constant)
        is_text = isinstance(self.constant, str)
        if own in ranks:
            return self._applied(texts.astype(object).map(ranks), ranks[own])
        if self.how not in (operator.eq, operator.ne):
            if all(map(_DATE.fullmatch, [own, *ranks])) and len(own) == len(max(ranks, key=len)):
                return self._applied(texts.astype(str), own)
            if pd.to_numeric(pd.Series([*ranks]), errors="coerce").is_monotonic_increasing and not is_text:
                return self._applied(texts.astype(object).astype(float), self.constant)
        raise ValueError(f"{self.name} cannot be {quoted(own)}. Its labels are {listed(ranks)}.")

    def _applied(self, values: Any, constant: Any) -> np.ndarray:
        return np.asarray(self.how(constant, values) if self.is_reversed else self.how(values, constant), bool)


class Rewritten(ast.NodeTransformer):
    """A parsed formula with a name in the place of each comparison.

    ``restored`` gives a variable the name that the user wrote. Without ``labels``, by variable, nothing is replaced.

    Attributes
    ----------
    formula, terms
        formulaic's, and for each of its terms the one that was written.
    comparisons
        By the name that stands for each.
    """

    def __init__(self, parsed: Any, restored: Callable[[str], str], labels: Mapping[str, Labels] | None) -> None:
        from formulaic import SimpleFormula
        from formulaic.parser.types import Factor, Term

        self._restored, self._labels, self.comparisons = restored, labels or {}, dict[str, Comparison]()
        self._written: dict[str, str] = {}

        def rewritten(factor: Any) -> Any:
            if labels is None or factor.eval_method.value != "python":
                return factor
            if not _has_comparison(tree := ast.parse(factor.expr)):
                return factor
            text = ast.unparse(self.visit(tree))
            self._written[text] = factor.expr
            return Factor(text, eval_method="python")

        self.terms = {Term(map(rewritten, term.factors)): term for term in parsed}
        self.formula = SimpleFormula(self.terms)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        match node.left, *node.comparators:
            case (ast.Name(id=name), ast.Constant(value=int() | float() | str() as constant)) | (
                ast.Constant(value=int() | float() | str() as constant),
                ast.Name(id=name),
            ) if type(node.ops[0]) in _OPERATORS:
                is_reversed = isinstance(node.left, ast.Constant)
                found = Comparison(self._restored(name), _OPERATORS[type(node.ops[0])], constant, is_reversed)
                known = (name for name, each in self.comparisons.items() if each == found)
                self.comparisons[alias := next(known, f"compared_{len(self.comparisons)}_")] = found
                return ast.Name(alias)
        return self.generic_visit(node)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        node.operand = _as_number(node.operand)
        return self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        node.left = _as_number(node.left) if isinstance(node.op, ast.Sub) else node.left
        return self.generic_visit(node)

    def columns(self, frame: pd.DataFrame) -> dict[str, np.ndarray]:
        """For the comparisons whose variables it has."""
        return {
            alias: each.holds(frame[each.name], self._labels.get(each.name, {}))
            for alias, each in self.comparisons.items()
            if each.name in frame
        }

    def doubts(self) -> list[str]:
        found = (each.doubt(self._labels.get(each.name, {})) for each in self.comparisons.values())
        return list(dict.fromkeys(filter(None, found)))

    def as_written(self, text: str) -> str:
        """The name of a column, or of a factor."""
        for own in sorted(self._written, key=len, reverse=True):
            text = text.replace(own, self._written[own])
        return self._restored(text)


def _has_comparison(node: ast.AST) -> bool:
    return any(isinstance(each, ast.Compare) for each in ast.walk(node))


def _as_number(node: ast.expr) -> ast.expr:
    """pandas takes a minus before a truth value to mean "not", and refuses one between two."""
    return ast.BinOp(ast.Constant(1), ast.Mult(), node) if _has_comparison(node) else node
