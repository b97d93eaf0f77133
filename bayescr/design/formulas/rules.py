"""Fixed values, such as ``capture = 0 if site == 'south' and time == 3``. A condition is interpreted, and never run."""

import ast
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, quoted

_RULE = re.compile(r"\s*(\w+)\s*=\s*([-+.\deE]+)\s*(?:\bif\b(.+))?", re.DOTALL)
_LONGEST = 1000
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt,
    ast.GtE: operator.ge, ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul,
    ast.Div: operator.truediv, ast.And: np.logical_and, ast.Or: np.logical_or, ast.Not: np.logical_not,
    ast.USub: operator.neg,
}  # fmt: skip
_ALLOWED = (
    *_OPERATORS, ast.In, ast.NotIn, ast.Compare, ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.Name, ast.Load, ast.Constant,
    ast.Tuple, ast.List,
)  # fmt: skip


@dataclass(frozen=True)
class Rule:
    """``labels`` are what the data call each value of ``time``, if they have names for them."""

    text: str
    target: str
    value: float
    condition: ast.expr | None = field(compare=False)
    labels: Mapping[int, str] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, text: object) -> "Rule":
        found = _RULE.fullmatch(text) if isinstance(text, str) and len(text) <= _LONGEST else None
        try:
            if not (found and np.isfinite(value := float(found[2]))):
                raise ValueError
            condition = found[3] and _parsed(found[3].strip())
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(
                f'Cannot read the fixed value {quoted(text)}. Write it as in "p = 0" or "p = 0 if site == \'south\' '
                'and time == 3". A condition can compare, do arithmetic, and use and, or and not. For several '
                "values, write time in (2, 3)."
            ) from None
        return cls(str(text).strip(), found[1], value, condition or None)

    def with_labels(self, labels: Mapping[int, str]) -> "Rule":
        return replace(self, labels=labels)

    def require_known(self, levels: Mapping[str, Collection[str]]) -> None:
        """Refuse a misspelt word, which beside a right one would go unnoticed."""
        for node in ast.walk(self.condition) if self.condition else ():
            match node:
                case ast.Compare(left=ast.Name(id=name), ops=[ast.Eq() | ast.NotEq() | ast.In() | ast.NotIn()]):
                    given = [x.value for x in ast.walk(node.comparators[0]) if isinstance(x, ast.Constant)]
                    for word in (x for x in given if name in levels and isinstance(x, str) and x not in levels[name]):
                        raise self.error(f"Its condition has {quoted(word)}, and {name} can be {listed(levels[name])}.")

    @property
    def variables(self) -> list[str]:
        nodes = ast.walk(self.condition) if self.condition else ()
        return list(dict.fromkeys(node.id for node in nodes if isinstance(node, ast.Name)))

    def error(self, advice: str) -> InputError:
        return InputError(f"Cannot use the fixed value {quoted(self.text, 200)}. {advice}")

    def matches(self, frame: pd.DataFrame) -> np.ndarray:
        """For each row."""
        if self.condition is None:
            return np.ones(len(frame), bool)
        try:
            with np.errstate(all="ignore"):
                return np.broadcast_to(np.asarray(self._value(self.condition, frame)).astype(bool), len(frame))
        except InputError:
            raise
        except (TypeError, ValueError, ArithmeticError):
            raise self.error("Its condition mixes text and numbers. Compare text with text in quotes.") from None

    def values_in(self, frame: pd.DataFrame) -> str:
        """What its variables can be, for a user whose condition matches nothing."""
        return "; ".join(f"{name} can be {listed(pd.unique(self._column(name, frame)))}" for name in self.variables)

    def _column(self, name: str, frame: pd.DataFrame) -> np.ndarray:
        column = frame[name].astype(object)
        column = column.map(self.labels) if name == "time" and self.labels else column
        numbers = pd.to_numeric(column, errors="coerce")
        return numbers.to_numpy() if numbers.notna().all() else column.astype(str).to_numpy(object)

    def _value(self, node: ast.AST, frame: pd.DataFrame) -> Any:
        match node:
            case ast.Name():
                return self._column(node.id, frame)
            case ast.Constant():
                return node.value
            case ast.Tuple() | ast.List():
                return [self._value(each, frame) for each in node.elts]
            case ast.BoolOp():
                return reduce(_OPERATORS[type(node.op)], (self._value(each, frame) for each in node.values))
            case ast.UnaryOp():
                return _OPERATORS[type(node.op)](np.asarray(self._value(node.operand, frame), float))
            case ast.BinOp():
                sides = (np.asarray(self._value(each, frame), float) for each in (node.left, node.right))
                return _OPERATORS[type(node.op)](*sides)
        assert isinstance(node, ast.Compare)
        values = [self._value(each, frame) for each in (node.left, *node.comparators)]
        if has_labels := self._has_labels(node, frame):
            self._refuse_index(node)
        if any(isinstance(how, ast.Lt | ast.LtE | ast.Gt | ast.GtE) for how in node.ops):
            values = self._in_order(values, has_labels)
        return reduce(np.logical_and, map(_compared, node.ops, values, values[1:]))

    def _has_labels(self, node: ast.Compare, frame: pd.DataFrame) -> bool:
        """Whether it compares a time that has a label. The user may have a column of their own called cohort."""
        names, labels = [getattr(each, "id", "") for each in (node.left, *node.comparators)], [*self.labels.values()]
        return bool(labels) and ("time" in names or ("cohort" in names and frame["cohort"].isin(labels).all()))

    def _refuse_index(self, node: ast.Compare) -> None:
        """Among years, ``time > 3`` would always hold."""
        first = pd.to_numeric(pd.Series(self.labels), errors="coerce").min(skipna=False)
        sides = [each for side in (node.left, *node.comparators) for each in getattr(side, "elts", [side])]
        for number in (x.value for x in sides if isinstance(x, ast.Constant) and isinstance(x.value, int)):
            if number <= len(self.labels) and number < first - 1:
                raise self.error(f"Its condition has {number}, and a time can be {listed(self.labels.values())}.")

    def _in_order(self, values: list[Any], has_labels: bool) -> list[Any]:
        """Words have no order, except that labels have that of their occasions. Dates are in order as they stand."""
        if not any(isinstance(each, np.ndarray) and each.dtype == object for each in values):
            return values
        labels = list(dict.fromkeys(self.labels.values())) if has_labels else []
        if labels and all(re.match(r"\d{4}", str(x)) for x in [*labels, *(x for x in values if not np.ndim(x))]):
            return values
        if not labels or any(str(each) not in labels for each in values if not np.ndim(each)):
            advice = f"Compare time with one of its labels: {listed(labels)}." if labels else "Use == or in."
            raise self.error(f"Its condition asks which of two words is larger. {advice}")
        return [np.vectorize(lambda label: float(labels.index(str(label))))(each) for each in values]


def _compared(how: ast.cmpop, left: Any, right: Any) -> Any:
    if isinstance(how, ast.In | ast.NotIn):
        if not isinstance(right, list):
            raise TypeError
        is_among = reduce(np.logical_or, (_compared(ast.Eq(), left, each) for each in right), np.False_)
        return is_among ^ isinstance(how, ast.NotIn)
    return _OPERATORS[type(how)](_like(left, right), _like(right, left))


def _like(value: Any, other: Any) -> Any:
    """A level such as 2 may be written with quotes or without."""
    if isinstance(value, np.ndarray) or not isinstance(other, np.ndarray):
        return value
    return str(value) if other.dtype == object else float(value)


def _parsed(text: str) -> ast.expr:
    names = re.findall(r"`([^`]+)`", text)
    tree = ast.parse(re.sub(r"`([^`]+)`", lambda name: f"quoted_{names.index(name[1])}_", text), mode="eval").body
    for node in ast.walk(tree):
        if not isinstance(node, _ALLOWED):
            raise ValueError
        if isinstance(node, ast.BoolOp) and any(isinstance(each, ast.Constant) for each in node.values):
            raise ValueError  # as in time == 2 or 3, which would always hold
        if isinstance(node, ast.Name):
            node.id = {f"quoted_{i}_": name for i, name in enumerate(names)}.get(node.id, node.id)
    return tree


def rule_texts(option: str, value: Any) -> tuple[str, ...]:
    """From a list of rules, or from text in which semicolons part them, as in a model's name."""
    if isinstance(value, str):
        inside = value.strip()[1:-1] if value.strip().startswith("(") else value
        value = [each for each in re.findall(r"""(?:'[^']*'|"[^"]*"|[^;])+""", inside) if each.strip()]
    if not isinstance(value, list | tuple | None):
        raise InputError(f"{option} must be a list of rules such as 'p = 0 if time == 3', not {quoted(value)}.")
    return tuple(Rule.of(each).text for each in value or ())
