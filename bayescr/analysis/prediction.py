"""A fitted formula's probability at new covariate values."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from bayescr.common import checks
from bayescr.common.errors import InputError, listed, quoted, warn
from bayescr.common.grouping import SAMPLED
from bayescr.common.naming import labels_of
from bayescr.design.core.design import Design
from bayescr.design.formulas.predictor import Predictor
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import Expr, log1mexp, softplus, total
from bayescr.inference.estimates import Estimates

STAGES = ("marked", "new", "young", "caught_before", "marked_here")


def predictors_of(design: Design, quantity: str) -> list[Predictor]:
    if predictors := [each for each in design.predictors if each.quantity == quantity]:
        return predictors
    offered = dict.fromkeys(each.quantity for each in design.predictors if each.quantity)
    advice = f"Choose the quantity from: {listed(offered)}." if offered else "See summary()."
    raise InputError(f"This model has no formula for {quoted(quantity)} that predict can use. {advice}")


def slopes_of(predictor: Predictor) -> list[str]:
    """The formula's covariates that are numbers with many values."""
    frame, factors = predictor.frame, (*STAGES, "since_marking", "time", "period")
    numeric = [name for name in predictor.needs if name not in factors and pd.api.types.is_numeric_dtype(frame[name])]
    as_factors = re.findall(r"C\((\w+)\)", predictor.formula.text)
    return [name for name in numeric if frame[name].nunique() > 2 and name not in as_factors]


def predict(result: Estimates, predictors: Sequence[Predictor], covariates: Any, level: float) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(covariates)
    except (TypeError, ValueError):
        raise InputError("The covariates must be a DataFrame or a dict of lists, as in {'weight': [10, 20]}.") from None
    if frame.columns.empty:
        frame = pd.DataFrame(index=range(max(len(frame), 1)))
    elif frame.empty:
        raise InputError("The covariates have no rows. Give at least one value of each.")
    space = result.problem.design.space
    if space and "session" in frame and "Session" not in frame and "Session" in predictors[0].needs:
        frame = space.cases.with_trend(frame).drop(columns=[] if "session" in predictors[0].needs else "session")
    frame = _spelled_as_fitted(checks.table(frame, "The covariates", len(frame), "rows"), result.problem.design)
    design, quantity = result.problem.design, predictors[0].quantity
    grouping = _grouping(design, predictors, frame)
    tables, messages = [], _unused(design, predictors[0], frame.drop(columns=grouping))
    times = _as_indices(frame, result, predictors[0], messages)
    messages += [each.caveat for each in predictors if each.caveat]
    for predictor in predictors:
        _require_cells(_with_pair(frame), predictor)
        rows = _rows_of_group(design, predictor, _of_groups(design, predictor, frame.assign(**times)), grouping)
        if len(rows):
            messages += _beyond_the_marked(rows, frame, predictor)
            complete = _with_youth(rows, design, predictor)
            complete = _with_pair(complete) if predictor.of_row else _completed(complete, predictor, messages)
            group = {} if predictor.own is None else {"group": predictor.own}
            estimates = _estimates(result, predictor, complete, list(rows), level, messages)
            tables.append(complete.assign(**{name: frame[name] for name in times}, **group, **estimates))
    table = pd.concat(tables)
    table = (table.sort_index(kind="stable") if grouping else table).reset_index(drop=True).assign(quantity=quantity)
    if (missing := table["estimate"].isna()).any():
        messages.append(
            f"The data cannot tell {quantity} in row {listed(np.flatnonzero(missing) + 1)} from the model's other "
            f"parameters, so it is left empty. {design.if_unidentified}"
        )
    warn(messages := list(dict.fromkeys(messages)))
    table.attrs["warnings"] = messages
    return table


def _estimates(
    result: Estimates, predictor: Predictor, rows: pd.DataFrame, given: list[str], level: float, messages: list[str]
) -> dict[str, np.ndarray]:
    """``given`` are the columns that the user gave."""
    linear = (
        predictor.of_row(rows, partial(_completed, messages=messages)) if predictor.of_row else predictor.at_new(rows)
    )
    linear += predictor.log_share(rows) if predictor.log_share else 0.0
    power = np.ones(len(rows))
    if predictor.spans and "time" in rows:
        spans = [list(predictor.spans[time].items()) for time in rows["time"]]
        power = np.array([sum(length for _, length in span) for span in spans])
        if max(map(len, spans)) > 1:
            log_chance = _across_gaps(predictor, rows, given, spans) * (1 / power)
            linear = log_chance - log1mexp(log_chance)
    circuit = Circuit([term.value for term in result.problem.design.terms.values()], [(linear, len(rows))])
    link = partial(predictor.inverse_link, frame=rows) if predictor.inverse_link else lambda x: expit(x) ** power
    is_known = result.problem.is_identified(circuit)
    if set(predictor.needs) <= set(rows):  # a move's may be filled in only with the rest of its row
        is_known &= predictor.has_value_at(rows)
    for values in predictor.withheld:
        is_known &= ~np.all([rows.get(name) == value for name, value in values.items()], axis=0)
    limits = result.limits(level, circuit, link, times_total=bool(predictor.log_share))
    return {name: np.where(is_known, values, np.nan) for name, values in limits.items()}


def _across_gaps(
    predictor: Predictor, rows: pd.DataFrame, given: list[str], spans: list[list[tuple[int, float]]]
) -> Expr:
    """The log chance over each row's intervals. The animal ages on the way, and is not caught."""
    log_chances, by_time = [], [name for name in set_by_time(predictor) if name not in given]
    for step in range(max(map(len, spans))):
        times, lengths = zip(*(span[step] if step < len(span) else (span[0][0], 0.0) for span in spans), strict=True)
        rows = _with_covariates_of(rows.assign(time=times), predictor, by_time)
        log_chances.append(softplus(-predictor.at_new(rows)) * -np.array(lengths))
        rows = rows.assign(**{name: 0 for name in STAGES if name in rows})
        if "since_marking" in predictor.needs:
            is_oldest = rows["since_marking"] >= predictor.frame["since_marking"].max()
            rows = rows.assign(since_marking=rows["since_marking"] + ~is_oldest)
    return total(log_chances)


def _of_groups(design: Design, predictor: Predictor, frame: pd.DataFrame) -> pd.DataFrame:
    """With each site's own weather at the row's time. Somebody sampled, and a cohort or a session is a label."""
    animals = design.study.histories.covariates
    for name in (name for name in predictor.needs if name not in frame):
        if (keys := design.study.groups_behind(name)) and {"time", *keys} <= set(frame):
            for key in keys:
                _require_levels(frame[key], animals[key])
            _require_levels(frame["time"], predictor.frame["time"])
            own = (
                frame[keys]
                .astype(object)
                .merge(animals.astype(dict.fromkeys(keys, object)).drop_duplicates(keys), "left", keys)
            )
            frame = frame.assign(**{name: [own[f"{name}{time}"][row] for row, time in enumerate(frame["time"])]})
        elif name == SAMPLED:
            frame = frame.assign(**{SAMPLED: 1})
    names = [
        name for name, is_label in (("cohort", design.cohorts), ("session", design.space)) if is_label and name in frame
    ]
    return frame.assign(**{name: frame[name].map(checks.label_text) for name in names})


def _as_indices(
    frame: pd.DataFrame, result: Estimates, predictor: Predictor, messages: list[str]
) -> dict[str, pd.Series]:
    """The columns ``time`` and ``period``, where they have the data's labels in place of the tables' ``index``."""
    changed = {}
    for name in {"time", "period"} & set(frame) & set(predictor.frame):
        unit = "period" if name == "period" else predictor.time_unit
        labels = labels_of(result.data, unit)
        texts, indices = frame[name].map(checks.label_text), {label: index for index, label in labels.items()}
        is_label, is_index = texts.isin(indices), frame[name].isin(list(predictor.frame[name].unique()))
        if is_index.all() or not labels:
            if (is_ambiguous := is_label & (texts.map(indices) != frame[name])).any():
                value = texts[is_ambiguous].iloc[0]
                messages.append(
                    f"{name} = {value} was taken as the index, whose label is {labels[int(value)]}. For the label "
                    f"{value}, give it as text: {value!r}."
                )
            continue
        usable = list(dict.fromkeys(labels[int(index)] for index in predictor.frame[name].unique()))
        _require_levels(texts, pd.Series(usable))
        if len(indices) < len(labels):
            raise InputError(f"Several occasions share a label, so give {name} as the occasion's number from 1.")
        changed[name] = texts.map(indices)
    return changed


def _spelled_as_fitted(frame: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Models match covariates in any letter case, except that ``Time`` is never ``time``."""
    fitted = {name.casefold(): name for each in design.predictors for name in each.needs if name not in frame}
    return frame.rename(
        columns={name: fitted.get(name.casefold(), name) for name in frame if name not in ("Time", "time")}
    )


def set_by_time(predictor: Predictor) -> list[str]:
    """The formula's covariates that have one value at each time."""
    if "time" not in predictor.frame:
        return []
    by_time = predictor.frame.groupby("time", observed=True)
    return [
        n for n in predictor.needs if n not in ("time", "since_marking", *STAGES) and by_time[n].nunique().max() == 1
    ]


def _unused(design: Design, predictor: Predictor, frame: pd.DataFrame) -> list[str]:
    uses_time = predictor.spans or any(name not in frame for name in set_by_time(predictor))
    keys = [key for name in predictor.needs if name not in frame for key in design.study.groups_behind(name)]
    keys += list(design.space.classes.table) if predictor.log_share else []
    used = {*predictor.formula.variables, *keys, *["time"] * bool(uses_time or keys)}
    unused = [name for name in frame if name not in used]
    if {"since_marking", *STAGES} & set(predictor.needs) - set(frame):  # these then tell what is missing
        unused = [name for name in unused if name not in ("since_marking", "new", "young", design.age)]
    if predictor.of_row or "pair" in predictor.needs:  # the others in its row count too
        in_rows = {name for each in design.predictors if each.of_row for name in each.needs}
        unused = [name for name in unused if name not in ("state", "to", "pair", *in_rows)]
    if not unused:
        return []
    others = [each.quantity for each in design.predictors if each.quantity and set(unused) & set(each.needs)]
    advice = "Drop it, or add it to the model."
    if others:
        advice = f"For the effect on {others[0]}, give quantity={others[0]!r}."
    elif stages := [name for name in STAGES if name in predictor.needs and name not in frame]:
        advice = f"The column {stages[0]} says which animals they are for; add it to choose."
    return [
        f"These are predictions of {predictor.quantity}, whose formula {predictor.formula.text} does not have "
        f"{listed(map(quoted, unused))}, so that makes no difference to them. {advice}"
    ]


def _grouping(design: Design, predictors: Sequence[Predictor], frame: pd.DataFrame) -> list[str]:
    """The columns that say to which of the groups with their own parameters each row belongs."""
    if predictors[0].own is None:
        return []
    animals = design.study.histories.covariates
    members = [animals.iloc[design.groups[str(each.own)]] for each in predictors]
    names = [name for name in frame if name in animals and all(rows[name].nunique() == 1 for rows in members)]
    for name in names:
        _require_levels(frame[name], animals[name])
    return names


def _rows_of_group(design: Design, predictor: Predictor, frame: pd.DataFrame, grouping: list[str]) -> pd.DataFrame:
    for name in grouping:
        level = design.study.histories.covariates[name].iloc[design.groups[str(predictor.own)][0]]
        frame = frame[frame[name].isin([level])]
    return frame


def _completed(frame: pd.DataFrame, predictor: Predictor, messages: list[str]) -> pd.DataFrame:
    """The new rows, checked. Animals are unmarked, and covariates those of the time, unless the rows say otherwise."""
    frame = _with_past(frame, predictor)
    if "pair" in predictor.needs and "pair" not in frame and {"state", "to"} <= set(frame):
        frame = frame.assign(pair=frame["state"].astype(str) + ">" + frame["to"].astype(str))
    by_time = [name for name in set_by_time(predictor) if name not in frame]
    if "time" in frame and (by_time or predictor.spans):
        _require_levels(frame["time"], predictor.frame["time"])
        frame = _with_covariates_of(frame, predictor, by_time)
    if missing := [name for name in predictor.needs if name not in frame]:
        raise InputError(f"The new values lack the column {listed(map(quoted, missing))}. Add it.")
    for name in predictor.needs:
        new, fitted = checks.complete(frame[name], checks.row_number), predictor.frame[name]
        if not pd.api.types.is_numeric_dtype(fitted):
            _require_levels(new, fitted)
        elif not pd.api.types.is_numeric_dtype(new):
            raise InputError(f"The new values of {quoted(name)} must be numbers.")
        elif not new.astype(float).between(float(fitted.min()), float(fitted.max())).all():
            span = f"{fitted.min():g} to {fitted.max():g}"
            messages.append(f"Some values of {name} lie outside the data's {span}: treat those predictions with care.")
    return frame


def _with_covariates_of(frame: pd.DataFrame, predictor: Predictor, names: list[str]) -> pd.DataFrame:
    """With these covariates as they were at each row's time."""
    occasions = predictor.frame.drop_duplicates("time").astype({"time": int}).set_index("time")
    return frame.assign(**{name: frame["time"].map(occasions[name]) for name in names})


def _with_pair(frame: pd.DataFrame) -> pd.DataFrame:
    """A pair such as A>B is a state and the state reached."""
    if "pair" not in frame or "state" in frame:
        return frame
    parts = frame["pair"].astype(str).str.partition(">")
    return frame.assign(state=parts[0], to=parts[2])


def _require_cells(frame: pd.DataFrame, predictor: Predictor) -> None:
    """A formula without state or to would give its one value for any cell, even one that has another chance."""
    names = [name for name in ("state", "to") if name in frame and predictor.cells]
    known = pd.DataFrame(predictor.cells, columns=["state", "to"])[names].to_numpy().tolist()
    for row, values in enumerate(frame[names].astype(str).to_numpy().tolist() if names else ()):
        if values not in known:
            raise InputError(
                f"{checks.row_number(row)}: {predictor.quantity} has no chance for {' and '.join(names)} "
                f"{' and '.join(map(quoted, values))}. It has {listed(dict.fromkeys(' to '.join(x) for x in known))}. "
                'The chance of a cell that is "rest" is what the others leave.'
            )


def _with_youth(frame: pd.DataFrame, design: Design, predictor: Predictor) -> pd.DataFrame:
    """An animal is young in its first interval if that was its age at marking."""
    if design.age not in frame or design.is_young is None or "young" not in predictor.needs:
        return frame
    ages = design.study.animal_covariate(str(design.age))
    _require_levels(frame[design.age], ages)
    was_young = frame[design.age].isin(list(ages[design.is_young].unique()))
    if "young" not in frame:
        is_first = frame["since_marking"] == 0 if "since_marking" in frame else frame.get("new", 1) == 1
        return frame.assign(young=1 * (was_young & is_first))
    for row in frame.index[(frame["young"] == 1) & ~was_young]:
        raise InputError(f"{checks.row_number(row)}: an animal marked as an adult is never young. Drop one column.")
    return frame


def _with_past(frame: pd.DataFrame, predictor: Predictor) -> pd.DataFrame:
    """With the variables of the animal's past that the formula needs. In its first interval it was just caught."""

    def says(name: str, value: int) -> pd.Series:
        return frame[name] == value if name in frame else pd.Series(False, frame.index)

    if "since_marking" in frame:
        checks.counts(frame["since_marking"].to_numpy(), "since_marking")
    is_new = says("since_marking", 0) | says("new", 1) | says("young", 1)
    is_older = says("new", 0) | says("caught_before", 0) | (~says("since_marking", 0) & ("since_marking" in frame))
    if (is_impossible := (is_new & is_older) | (says("caught_before", 1) & says("marked", 0))).any():
        row = frame[is_impossible].iloc[0]
        values = listed(f"{name} = {row[name]}" for name in ("since_marking", *STAGES) if name in frame)
        raise InputError(
            f"{checks.row_number(row.name)}: no animal has {values}. In its first interval since_marking is 0, and new "
            "and caught_before are 1, and only then can it be young. Leave out the columns that follow from the others."
        )
    implied = {"new": is_new, "young": False, "caught_before": is_new, "marked_here": False}
    implied["marked"] = says("caught_before", 1) | says("marked_here", 1)
    if is_new.all():
        implied["since_marking"] = False
    return frame.assign(
        **{name: 1 * each for name, each in implied.items() if name in predictor.needs and name not in frame}
    )


def _beyond_the_marked(rows: pd.DataFrame, given: pd.DataFrame, predictor: Predictor) -> list[str]:
    """A warning if no animal of the study could have been marked so long at that time."""
    names = [name for name in ("cohort", "since_marking", "new") if name in rows]
    if not (predictor.ages and names and "time" in rows and "time" in predictor.frame):
        return []
    times = set(predictor.frame["time"])
    for number, row in rows.to_dict("index").items():
        if row["time"] in times and not any(
            row.get("since_marking", age) == age and row.get("new", age == 0) == (age == 0)
            for age in predictor.ages(row["time"], row.get("cohort"))
        ):
            values = listed(f"{name} = {given.loc[number, name]}" for name in ("time", *names))
            return [
                f"{checks.row_number(number)}: no animal of this study can have {values}, so that prediction is the "
                "formula's alone. Leave out such rows, or treat them with care."
            ]
    return []


def _require_levels(new: pd.Series, fitted: pd.Series) -> None:
    if not (known := new.isin(list(fitted.unique()))).all():
        raise InputError(f"{new.name} cannot be {quoted(new[~known].iloc[0])}. It can be {listed(fitted.unique())}.")
