"""Finding a formula's variables among the data's covariates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, quoted, unknown
from bayescr.common.wording import either, option
from bayescr.data.captures import varying_covariates
from bayescr.design.core.design import Design
from bayescr.design.core.study import Study
from bayescr.design.covariates.linear import add_predictor
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.predictor import Predictor
from bayescr.design.formulas.weighting import Weighting
from bayescr.design.priors.prior import Prior
from bayescr.engine.expression import Expr
from bayescr.reading.words.names import role_by_name

UNKNOWN = "unknown"
_IN_MARK = {"t": "time", "T": "Time", "g": "group", "stratum": "state", "tostratum": "to", "age": "since_marking"}


def split_variables(
    formula: Formula, study: Study, builtin: Sequence[str], animals: bool = True
) -> tuple[list[str], list[str]]:
    """The formula's covariates of the animals, and those of the occasions."""
    of_animals, of_occasions = (
        [*study.histories.covariates, *varying_covariates(study.histories)],
        list(study.occasion_table()),
    )
    builtin = [*builtin, *(name for name in ["Time"] if name not in (*of_animals, *of_occasions))]
    for name in formula.variables:
        meanings = sum(name in names for names in (builtin, of_animals, of_occasions))
        if not meanings:
            valid, meant = [*builtin, *of_occasions, *(of_animals if animals else [])], _IN_MARK.get(name)
            error = unknown("covariate", name, valid, meant if meant in valid else None)
            if name in ("period", "marked") and study.period is None:
                error = InputError(
                    f"{error} For {name}, give the data {option('periods')}; it is a variable of capture."
                )
            for rule in (rule for rule in formula.rules if name in rule.variables):
                raise rule.error(f"{error} A level needs quotes, as in site == 'south'.")
            raise formula.error(str(error))
        if meanings > 1:
            raise formula.error(f"{quoted(name)} has two meanings here. Rename the column in the data.")
        if name in of_animals and not animals:
            raise formula.error(
                f"{quoted(name)} is a covariate of the animals, and this model takes only those of the occasions. For "
                f"groups such as sex, use by={name},shared=false."
            )
    return [n for n in formula.variables if n in of_animals], [n for n in formula.variables if n in of_occasions]


def occasion_frame(
    study: Study, names: Sequence[str], site: str | None = None, times: Sequence[int] | None = None
) -> pd.DataFrame:
    """These covariates of the occasions, the factor ``time``, and the trend ``Time``.

    The rows are these times of the calendar, or else the occasions when the site was sampled.
    """
    calendar = study.calendar
    if times is None:
        table = study.occasion_table(site)
        times = calendar.sampled[: len(table)]
    else:
        table = study.histories.occasion_covariates.iloc[np.take(calendar.numbers, times) - 1]
    frame = pd.DataFrame({name: usable(table[name], study.occasion_place) for name in names}, table.index)
    elapsed = calendar.trend[list(times)] - calendar.trend[times[0]]
    if (np.abs(elapsed - elapsed.round()) < 1e-9).all():  # whole numbers name the levels of C(Time)
        elapsed = elapsed.round().astype(int)
    trend = {} if "Time" in table or "Time" in study.histories.covariates else {"Time": elapsed}
    return frame.assign(time=np.take(calendar.numbers, times), **trend).reset_index(drop=True)


def usable(column: pd.Series, place: checks.Place) -> pd.Series:
    """A complete column. Numbers with a stray word among them would silently become a factor, so that is refused."""
    checks.complete(column, place)
    if pd.api.types.is_numeric_dtype(column) or isinstance(column.dtype, pd.CategoricalDtype):
        return column
    is_word = pd.to_numeric(column, errors="coerce").isna().to_numpy()
    if 0 < is_word.mean() < 0.5 and column[~is_word].nunique() > 2:
        raise InputError(
            f"{place(column.index[is_word.argmax()])}: the covariate {quoted(column.name)} is "
            f"{quoted(column.iloc[is_word.argmax()])}, but most of its values are numbers. Correct it."
        )
    return column.astype(str)


def animal_table(study: Study, names: Sequence[str]) -> pd.DataFrame:
    """These covariates of the animals, for a formula. Animals without a level of a factor make a level of their own."""
    columns = {name: study.animal_covariate(name) for name in names}
    filled = {n: c if pd.api.types.is_numeric_dtype(c) else with_unknown(c) for n, c in columns.items()}
    for name, column in filled.items():
        if column.isna().any():
            checks.complete(column, study.place, drop_missing(name))
    return pd.DataFrame({name: usable(column, study.place) for name, column in filled.items()}, study.all_rows)


def drop_missing(name: str) -> str:
    return (
        "Fill it in, or leave those animals out with "
        f"{either(f'data.drop_missing({name!r})', option('drop_missing', name))}."
    )


def with_unknown(column: pd.Series) -> pd.Series:
    missing = column.isna() | column.isin([""])
    if not missing.any():
        return column
    levels = (
        column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else sorted(column[~missing].unique())
    )
    levels = list(dict.fromkeys([*(level for level in levels if level != ""), UNKNOWN]))
    return pd.Series(
        pd.Categorical(column.astype(object).mask(missing, UNKNOWN), levels), column.index, name=column.name
    )


def warn_of_unknown_levels(design: Design) -> None:
    study, table = design.study, design.study.histories.covariates
    treated = "are counted as whatever they could be" if design.space else "are a group of their own"
    in_formulas = [name for predictor in design.predictors for name in predictor.formula.variables]
    for name in dict.fromkeys([design.grouping.by, *in_formulas]):
        if name not in table or (pd.api.types.is_numeric_dtype(table[name]) and name != design.grouping.by):
            continue
        # NA is a species code, and for anything else R's word for missing.
        words = [""] if role_by_name(str(name)) == "species" else ["", "NA"]
        if (missing := (table[name].isna() | table[name].isin(words)).to_numpy()).any():
            design.warnings.append(
                f"{name} is unknown for {study.frequency[missing].sum():,} animal(s), first at "
                f"{study.place(int(missing.argmax()))}, and they {treated}. If it is known mostly for "
                f"animals that were caught often, the estimates by {name} are biased: compare a model without it."
            )


def as_factors(frame: pd.DataFrame, *names: str) -> pd.DataFrame:
    """The table with these columns, and any of text, as factors with only the levels that occur."""
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    factors = {
        name: frame[name].astype("category").cat.remove_unused_categories()
        for name in {*names, *texts}
        if name in frame
    }
    return frame.assign(**factors).reset_index(drop=True)


def occasion_logits(
    design: Design, text: str, own: str | None, level: Prior, **factors: np.ndarray
) -> tuple[list[Expr], Predictor]:
    """Capture logits from a formula over the occasions' covariates, which keeps a design loglinear."""
    formula = design.formula(text, "p", "capture")
    _, names = split_variables(formula, design.study, list(factors), animals=False)
    frame = as_factors(occasion_frame(design.study, names).assign(**factors), *factors)
    spec = RateSpec("capture", "p", prefix="p:", by="period", level=level)
    predictor = next((each for each in design.predictors if each.own == own), None)
    predictor = predictor or add_predictor(design, spec, formula, Weighting(frame), own)
    return [predictor.at(i) for i in range(len(frame))], predictor


def strata_of(animals: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """The number of each row's distinct covariates, and one row for each number."""
    if animals.columns.empty:
        return np.zeros(len(animals), int), animals.iloc[:1]
    stratum = animals.groupby(list(animals), observed=True, dropna=False).ngroup().to_numpy()
    return stratum, animals.iloc[np.unique(stratum, return_index=True)[1]]
