"""Formulas, parsed by formulaic. They come from files and command lines, so they are vetted before they run."""

import ast
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, quoted
from bayescr.design.formulas.comparisons import Labels, Rewritten
from bayescr.design.formulas.rules import Rule
from bayescr.design.formulas.slips import slip_in
from bayescr.design.formulas.summands import separated
from bayescr.design.formulas.syntax import most_terms, steady_from

_NUMPY = ("abs", "cos", "exp", "log", "log10", "log1p", "log2", "maximum", "minimum", "sin", "sqrt")
_TRANSFORMS = ("C", "I", "bs", "center", "cr", "poly", "scale")
_LEARNING = ("bs", "center", "cr", "poly", "scale")  # these take a mean, a spread or knots from the data
_FUNCTIONS = {*_NUMPY, *_TRANSFORMS, *(f"np.{name}" for name in _NUMPY)}
_CONTEXT = {name: getattr(np, name) for name in _NUMPY}
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)
_LONGEST, _HIGHEST_POWER, _LARGEST_SETTING, _MOST_TERMS = 1000, 6, 30, 1000
_OF_FACTORS = (
    "A factor, such as time or cohort, can be compared only with one value. For arithmetic, use Time or since_marking."
)

type Sample = Callable[[Sequence[str]], pd.DataFrame]
"""From some covariates to the rows over which their mean and spread are taken."""


@dataclass(frozen=True)
class Columns:
    """A formula's matrix, with each column's name, its term, and the variables that it is made from."""

    values: np.ndarray
    names: list[str]
    terms: list[str]
    variables: list[frozenset[str]]
    recipe: Any  # gives the same columns for new rows

    def only(self, kept: Sequence[int]) -> "Columns":
        names, terms = [self.names[j] for j in kept], [self.terms[j] for j in kept]
        return Columns(self.values[:, kept], names, terms, [self.variables[j] for j in kept], self.recipe)


class Formula:
    """The right-hand side of a model formula.

    Attributes
    ----------
    variables, ordinary, random
        The covariates that it names, in order; those in ordinary terms; and the factors in terms such as ``(1|site)``.
    random_terms, effects_of, offsets
        Those terms, the formula before the bar in each, and the formulas whose one column is added as it is.
    is_by_animal
        Whether it has ``(1|animal)``, which is not among the random terms, as it is integrated out.
    rules
        The values that are fixed in its place. ``variables`` has those of their conditions too.
    slip
        Empty, or what is wrong if it has arithmetic that a formula reads as something else and silently drops.
    """

    def __init__(
        self,
        text: object,
        option: str,
        rules: Sequence[Rule] = (),
        has_animal_factor: bool = False,
        labels: Mapping[str, Labels] | None = None,
    ) -> None:
        """With ``has_animal_factor``, ``animal`` is a covariate like any other. `Rewritten` explains ``labels``."""
        from formulaic import Formula as Parsed
        from formulaic import SimpleFormula
        from formulaic.parser import DefaultFormulaParser

        self.text, self.option, self.rules, self._times = str(text).strip(), option, rules, labels
        # Quoted names become plain ones, so what is vetted here is exactly what formulaic will evaluate.
        self._aliases = {name: f"quoted_{i}_" for i, name in enumerate(re.findall(r"`([^`]+)`", self.text))}
        plain = re.sub(r"`([^`]+)`", lambda match: self._aliases[match[1]], self.text).removeprefix("~")
        if plain.strip() in (".", "·", "(.)"):
            raise self.error(f"For a constant, which MARK writes as a dot, write {option}=1.")
        powers = re.findall(r"(?:\*\*|\^)[\s(+]*(\d+)", plain)
        if len(self.text) > _LONGEST or "`" in plain or any(int(power) > _HIGHEST_POWER for power in powers):
            raise self.error(f"Keep it under {_LONGEST} characters, with paired ` and powers up to {_HIGHEST_POWER}.")
        plain = self._without_special_terms(plain, has_animal_factor)
        try:
            tree = DefaultFormulaParser().get_ast(plain)
            is_huge = most_terms(tree) > _MOST_TERMS
            self._parsed = Parsed("1" if is_huge else plain)
        except Exception as error:  # formulaic raises several kinds
            raise self.error(_first_line(error)) from None
        if is_huge:
            raise self.error(f"It multiplies out to over {_MOST_TERMS:,} terms. Cross fewer variables.")
        if self.offsets and not len(self._parsed):
            raise self.error(
                "It has nothing to estimate. Keep the intercept, or give the values with the option fixed."
            )
        if not isinstance(self._parsed, SimpleFormula) or not len(self._parsed):
            raise self.error("Give only the right-hand side, such as temperature+marked, or 1 for a constant.")
        self._labels: set[str] = set()
        self.slip = self._restored(slip_in(tree))
        self._of_term = {
            term: [name for factor in term.factors for name in self._names(factor)] for term in self._parsed
        }
        self.ordinary = list(dict.fromkeys(name for names in self._of_term.values() for name in names))
        self._evaluated = Rewritten(self._parsed, self._restored, labels)
        parts: list[Formula | Rule] = [*self.offsets, *self.effects_of.values(), *rules]
        others = [name for each in parts for name in each.variables]
        self.needs: list[str] = list(dict.fromkeys([*self.ordinary, *others]))
        self.variables: list[str] = list(dict.fromkeys([*self.needs, *self.random]))
        for term in self.random_terms:
            name = term.factors[0]
            is_alike = len(term.factors) == 1 and (name == "time" or not term.is_walk)
            if is_alike and self.has_term(name) and self.effects_of[term].has_term("1"):
                raise self.error(f"{name} is both a term and a random effect. Keep one.")

    def _without_special_terms(self, plain: str, has_animal_factor: bool) -> str:
        plain, random, offsets = separated(plain)
        if "|" in plain or re.search(r"\b(rw|offset)\s*\(", plain):
            raise self.error(
                "Add a random effect or an offset as a term of its own: (1|a), (1|a:b), (1|a/b), (x|a), (x||a), "
                "rw(time) or offset(x). For one comparison or another, add them: I((x<1)+(x>5))."
            )
        by_animal = [term for term in random if "animal" in term.factors and not has_animal_factor]
        if any(term.factors[-1] != "animal" or term.effects != "1" or term.is_walk for term in by_animal):
            raise self.error("An animal can have only a level of its own. Write (1|animal).")
        self.is_by_animal = bool(by_animal)
        self.random_terms = [
            x._replace(factors=tuple(map(self._restored, x.factors))) for x in random if x not in by_animal
        ]
        self.random = list(dict.fromkeys(name for term in self.random_terms for name in term.factors))
        self.effects_of = {term: self._part(term.effects) for term in self.random_terms}
        self.offsets = [self._part(f"0+I({inside})") for inside in offsets]
        return plain

    def _part(self, plain: str) -> "Formula":
        for name, alias in self._aliases.items():
            plain = plain.replace(alias, f"`{name}`")
        if (part := Formula(plain, self.option, labels=self._times)).random_terms or part.offsets or part.is_by_animal:
            raise self.error("A random effect or an offset cannot stand inside another. Make it a term of its own.")
        return part

    @property
    def factors(self) -> set[str]:
        """The variables that it takes as factors even if they are numbers."""
        return {*self._labels, *(name for term in self.random_terms if not term.is_walk for name in term.factors)}

    @property
    def doubts(self) -> list[str]:
        """Warnings that it may not pick the times that its author meant."""
        of_parts = (text for each in (*self.offsets, *self.effects_of.values()) for text in each.doubts)
        return [*(f"In {self.option}, {text}" for text in self._evaluated.doubts()), *of_parts]

    def error(self, advice: str) -> InputError:
        return InputError(f"Cannot use the formula {self.option}={quoted(self.text)}. {advice}")

    def most_columns(self, levels: Mapping[str, int]) -> tuple[int, int]:
        """About how many columns it makes, and how many of those cross factors, given each factor's levels."""
        sizes = [[max(levels[name] - 1, 1) for name in levels.keys() & names] for names in self._of_term.values()]
        return sum(map(math.prod, sizes)), sum(math.prod(each) for each in sizes if len(each) > 1)

    def has_term(self, name: str) -> bool:
        """Whether the variable stands alone as a term."""
        return any(str(term) == name for term in self._parsed)

    def crosses(self, some: Collection[str], others: Collection[str]) -> bool:
        """Whether one term has a variable of each kind."""
        return any(set(names) & set(some) and set(names) & set(others) for names in self._of_term.values())

    def steady_from(self, name: str) -> float:
        """A whole number beyond which the formula does not change with this variable. It may be infinite."""
        own = [factor for factor in self._factors() if name in self._names(factor)]
        if (
            name in self.random
            or (own and name in self._aliases)
            or any(each.eval_method.value != "python" for each in own)
        ):
            return math.inf
        trees = [*(ast.parse(factor.expr) for factor in own), *(rule.condition for rule in self.rules)]
        parts = [each.steady_from(name) for each in (*self.offsets, *self.effects_of.values())]
        return max([0, *parts, *(steady_from(tree, name) for tree in trees if tree)])

    def offset(self, frame: pd.DataFrame) -> np.ndarray:
        """(rows,): the sum of the offsets."""
        summed = np.zeros(len(frame))
        for each in self.offsets:
            columns = each.columns(frame)
            if len(columns.names) > 1 or columns.names[0].endswith("]"):
                raise self.error("An offset must be one number for each row, and no factor. For a trend, write Time.")
            summed += columns.values[:, 0]
        return summed

    def fixed_values(self, frame: pd.DataFrame) -> np.ndarray:
        """For each row, the value of the last rule that matches it, or NaN."""
        values = np.full(len(frame), np.nan)
        for rule in self.rules:
            values[rule.matches(frame)] = rule.value
        return values

    def _factors(self) -> list[Any]:
        return list(dict.fromkeys(factor for term in self._parsed for factor in term.factors))

    def _restored(self, text: str) -> str:
        for name, alias in self._aliases.items():
            text = text.replace(alias, name)
        return text

    def _names(self, factor: Any) -> list[str]:
        method = factor.eval_method.value
        if method != "python":
            return [self._restored(factor.expr)] if method == "lookup" else []
        try:
            return self._vetted(ast.parse(factor.expr, mode="eval").body)
        except (SyntaxError, RecursionError):
            raise self.error(f"{quoted(factor.expr)} is not arithmetic.") from None

    def _vetted(self, node: ast.expr) -> list[str]:
        """The covariates in an expression that is only arithmetic, comparisons and known transforms."""
        match node:
            case ast.Name():
                return [self._restored(node.id)]
            case ast.Constant(value=int() | float()):
                return []
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return self._vetted(node.operand)
            case ast.BinOp() if isinstance(node.op, _OPERATORS):
                names = self._vetted(node.left) + self._vetted(node.right)
                if names or not isinstance(node.op, ast.Pow):
                    return names
            case (
                ast.Compare(left=other, comparators=[ast.Constant(value=str())])
                | ast.Compare(left=ast.Constant(value=str()), comparators=[other])
            ):
                return self._vetted(other)
            case ast.Compare(comparators=[other]):
                return self._vetted(node.left) + self._vetted(other)
            case ast.Call(func=ast.Name(id="minimum" | "maximum"), args=[first, second], keywords=[]):
                return self._vetted(first) + self._vetted(second)
            case ast.Call(args=[first, *settings]) if ast.unparse(node.func) in _FUNCTIONS:
                settings += [keyword.value for keyword in node.keywords]
                if all(
                    isinstance(s, ast.Constant) and isinstance(s.value, int) and s.value <= _LARGEST_SETTING
                    for s in settings
                ):
                    names = self._vetted(first)
                    if ast.unparse(node.func) == "C":
                        self._labels.update(names)
                    return names
        raise self.error(
            f"{quoted(self._restored(ast.unparse(node)))} is not allowed. A formula may do arithmetic on columns and "
            f"call {listed([*_NUMPY, *_TRANSFORMS], 20)}."
        )

    def columns(self, frame: pd.DataFrame, recipe: Any = None, sample: Sample | None = None) -> Columns:
        """The matrix for these rows; with an earlier matrix's recipe, with the same levels and transforms.

        Transforms such as ``scale`` learn from the ``sample``, or without one from these rows.
        """
        from formulaic import ModelSpec

        frame = self._prepared(frame, self.ordinary)
        if recipe:
            self._refuse_new_levels(frame, recipe)
        try:
            with np.errstate(all="ignore"):
                learnt = self._learnt(sample) if sample else {}
                spec = recipe or ModelSpec(self._evaluated.formula, na_action="ignore", transform_state=learnt)
                matrix = spec.get_model_matrix(frame, context=_CONTEXT)
                values = np.asarray(matrix, float)
        except Exception as error:  # a transform can raise anything on data that do not suit it
            advice = _OF_FACTORS if "Categorical" in str(error) else self._evaluated.as_written(_first_line(error))
            raise self.error(advice) from None
        spec = matrix.model_spec
        names = list(map(self._evaluated.as_written, spec.column_names))
        if (bad := ~np.isfinite(values)).any():
            row, column = np.argwhere(bad)[0]
            where = listed(f"{name} is {frame[name].iloc[row]}" for name in self.ordinary)
            raise self.error(f"{quoted(names[column])} is not a finite number where {where}.")
        terms = [self._evaluated.terms[term] for term, indices in spec.term_indices.items() for _ in indices]
        variables = [frozenset(self._of_term[term]) for term in terms]
        return Columns(values, names, [self._restored(str(term)) for term in terms], variables, spec)

    def _prepared(self, frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
        frame = pd.DataFrame({name: self._widened(frame[name]) for name in names}, frame.index)
        try:
            compared = self._evaluated.columns(frame)
        except ValueError as error:
            raise self.error(str(error)) from None
        return frame.assign(
            **compared, **{alias: frame[name] for name, alias in self._aliases.items() if name in frame}
        )

    def _learnt(self, sample: Sample) -> dict[str, Any]:
        """The state of each transform that has one, the innermost first."""
        from formulaic.transforms import TRANSFORMS
        from formulaic.utils.stateful_transforms import stateful_eval

        state: dict[str, Any] = {}
        compared = {alias: each.name for alias, each in self._evaluated.comparisons.items()}
        factors = dict.fromkeys(factor for term in self._evaluated.terms for factor in term.factors)
        for factor in (each for each in factors if each.eval_method.value == "python"):
            for node in reversed(list(ast.walk(ast.parse(factor.expr)))):
                if isinstance(node, ast.Call) and ast.unparse(node.func) in _LEARNING:
                    names = list(dict.fromkeys(compared.get(name, name) for name in self._vetted(node)))
                    rows = self._prepared(sample(names), names)
                    stateful_eval(ast.unparse(node), {**TRANSFORMS, **_CONTEXT, **rows}, None, state, None)
        return state

    def _widened(self, column: pd.Series) -> pd.Series:
        """Numbers as doubles, which cannot overflow. Whole ones stay whole in C(x), where they name the levels."""
        if not pd.api.types.is_numeric_dtype(column):
            return column
        if column.name in self._labels and not pd.api.types.is_float_dtype(column):
            return column.astype(bool if pd.api.types.is_bool_dtype(column) else np.int64)
        return column.astype(float)

    def _refuse_new_levels(self, frame: pd.DataFrame, recipe: Any) -> None:
        """formulaic would treat a level that it was not fitted with as the baseline, with only a warning."""
        from formulaic.transforms import TRANSFORMS
        from formulaic.utils.stateful_transforms import stateful_eval

        for factor, contrasts in recipe.factor_contrasts.items():
            if factor.expr.startswith("C("):
                inner = ast.unparse(ast.parse(factor.expr, mode="eval").body.args[0])
                values = pd.Series(
                    stateful_eval(
                        inner, {**TRANSFORMS, **_CONTEXT, **frame}, None, dict(recipe.transform_state), recipe
                    )
                )
                if not (known := values.isin(contrasts.levels)).all():
                    raise InputError(
                        f"{self._restored(inner)} cannot be {quoted(values[~known].iloc[0])}. It can be "
                        f"{listed(contrasts.levels)}."
                    )


def _first_line(error: Exception) -> str:
    return re.sub(r"\x1b\[[0-9;]*m", "", str(error)).strip().partition("\n")[0]
