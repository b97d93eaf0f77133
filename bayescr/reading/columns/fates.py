"""Which rows say that the animal died, and how, or that it was not found."""

import re
from functools import partial

import numpy as np

from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import column_role, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.roles import Roles
from bayescr.reading.options import Options
from bayescr.reading.words import values
from bayescr.reading.words.fates import DEATHS, RECOVERIES, Fate, fate_of
from bayescr.reading.words.names import may_be, role_by_name, simplified

_MEANS_KEPT = r"(is_?|was_?)?(released|alive|survived)"
_MEANS_ANY_DEATH = r"(is_?|was_?)?(dead|died|deaths?|morts?|mortality|mortalities|killed|harvested|alive|survived)"
_MOST_WORDS = 1000


def take_fates(roles: Roles) -> None:
    """A column such as ``condition`` stays a covariate unless it has a death or an absence in it."""
    removed = [column for column in roles.named("catch") if "remov" in column.name.casefold()]
    flags = [*roles.named("lost"), *removed]
    roles.take("lost", (c for c in flags if "los" in c.name.casefold() or guesses.is_yes_or_no(c) or _has_events(c)))
    roles.take("found_dead", filter(guesses.is_yes_or_no, roles.named("found_dead")))
    roles.take("fate", filter(_has_events, [*roles.named("fate"), *filter(_is_of_fates, roles.unnamed)]))


def _has_events(column: Column) -> bool:
    events = (Fate.MISSED, Fate.BETWEEN, *DEATHS)
    return len(column.texts) <= _MOST_WORDS and any(_fate(column, text) in events for text in column.texts)


def _is_of_fates(column: Column) -> bool:
    """Whatever its name, it says what happened on nearly every row, and some were found dead."""
    if len(column.texts) > 30 or not any(_fate(column, text) in (*RECOVERIES, Fate.BETWEEN) for text in column.texts):
        return False
    is_known = column.mapped(lambda text: not values.is_missing(text) and _fate(column, text) != Fate.UNKNOWN, bool)
    return bool(is_known.mean() > 0.8)


def coded_deaths(options: Options) -> dict[str, Fate]:
    """The words that the option ``code`` says mean a death."""
    return {word: fate for word, meaning in options.code.items() if (fate := fate_of(meaning)) in DEATHS}


def warn_of_idle_codes(roles: Roles, options: Options) -> None:
    if (words := coded_deaths(options)) and not (roles["fate"] or roles["lost"]):
        roles.table.warnings.append(
            f"{listed(map(quoted, words))} stands for a death, but no column was taken as the fate, so every animal "
            f"counts as released. Name the column with {column_role('NAME', 'fate')}."
        )


def _fate(column: Column, text: str) -> Fate:
    """A word that the user has called dead is a loss on capture."""
    fate = fate_of(column.meaning(text))
    return Fate.LOST if fate == Fate.DEAD and text.casefold() in column.synonyms else fate


def _cell(roles: Roles, column: Column, text: str) -> Fate:
    """E-SURGE marks a loss with −1."""
    flag, name = column.flag(text.removeprefix("-") if column.name.startswith("RC") else text), simplified(column.name)
    if column in roles["fate"] or flag not in ("0", "1"):
        return _fate(column, text)
    if (flag == "1") == bool(re.fullmatch(_MEANS_KEPT, name)):
        return Fate.ALIVE
    if column in roles["found_dead"]:
        return Fate.FOUND_DEAD
    return Fate.DEAD if column not in roles.given and re.fullmatch(_MEANS_ANY_DEATH, name) else Fate.LOST


def _columns(roles: Roles) -> list[Column]:
    return [*roles["lost"], *roles["found_dead"], *roles["fate"]]


def fates_of_rows(roles: Roles) -> np.ndarray:
    """Each row's `Fate`. Where one column says only that the animal is dead, another or a remark may say how."""
    fates = np.full(roles.table.n_rows, Fate.ALIVE, np.int8)
    own = [column.mapped(partial(_cell, roles, column), np.int8) for column in _columns(roles)]
    for found in own:
        fates = np.maximum(fates, found)
    if (fates == Fate.DEAD).any():
        remarks = [c for c in roles["covariate"] if len(c.texts) <= _MOST_WORDS and guesses.is_text(c)]
        for found in [*own, *(column.mapped(partial(_fate, column), np.int8) for column in remarks)]:
            fates = np.where((fates == Fate.DEAD) & np.isin(found, (Fate.LOST, *RECOVERIES)), found, fates)
    for found in own:
        fates[found == Fate.MISSED] = Fate.MISSED
    return fates


def words_of(roles: Roles, rows: np.ndarray, *fates: Fate) -> dict[Column, list[str]]:
    """What these rows have for these fates."""
    found = {
        column: [
            text for code in np.unique(column.codes[rows]) if _cell(roles, column, text := column.texts[code]) in fates
        ]
        for column in _columns(roles)
    }
    return {column: words for column, words in found.items() if words}


def report_fates(roles: Roles, is_unclear: np.ndarray) -> None:
    """Refuse or warn of words that are unknown, and of the deaths in these rows, which do not say how."""
    table, everywhere = roles.table, np.ones(roles.table.n_rows, bool)
    for column, words in words_of(roles, everywhere, Fate.UNKNOWN).items():
        found = f"{table.place(column.first_row(words[:1]))}: {column.name} has {listed(map(quoted, words))}"
        remedy = (
            "Say whether each means alive, missed, not released or found dead, as in "
            f"{paired('code', dict.fromkeys(words[:12], 'alive'))}."
        )
        if column not in roles["fate"]:
            raise InputError(f"{found}, where 1 or 0 is expected. {remedy}")
        table.warnings.append(f"{found}, which the reader does not know. They were taken as alive. {remedy}")
    for column, words in words_of(roles, everywhere, Fate.LOST, Fate.DEAD).items():
        if column in roles["fate"]:
            table.notes.append(
                f"Rows whose {column.name} is {listed(map(quoted, words))} count as caught and not released. If such "
                f"an animal was not part of the sample, give {paired('code', {words[0]: 'missed'})}."
            )
    for column, words in words_of(roles, is_unclear, Fate.DEAD).items():
        is_flag = column not in roles["fate"] and column.flag(words[0]) in ("0", "1")
        in_hand, elsewhere = (
            column_role(column.name, role) if is_flag else paired("code", dict.fromkeys(words[:12], meaning))
            for role, meaning in (("lost", "not released"), ("found_dead", "found dead"))
        )
        table.warnings.append(
            f"{table.place(column.first_row(words))}: {column.name} is {listed(map(quoted, words))}, which does not "
            f"say how the animal died. It was taken as caught and not released; to confirm that, give {in_hand}. If it "
            f"was found dead away from the traps, survival comes out too high: give {elsewhere}."
        )


def doubt_of_fate(column: Column, is_alive: np.ndarray) -> str | None:
    """A warning if this covariate may say that animals died, in rows that count as alive."""
    is_named = role_by_name(column.name) in ("fate", "lost")
    codes = np.flatnonzero(np.bincount(column.codes[is_alive]))[:_MOST_WORDS]
    words = [text for code in codes if not values.is_missing(text := column.texts[code])]
    silence = column_role(column.name, "covariate")
    who = "every animal counts" if is_alive.all() else "those rows count"
    deaths = [text for text in words if not text[0].isdigit() and _fate(column, text) in DEATHS]
    if events := deaths or [text for text in words if text.casefold() in ("recovery", "recovered")]:
        return (
            f"{quoted(column.name)} was taken as a covariate, but has {listed(map(quoted, events), 3)}. So {who} as "
            f"released. If it says what became of them, give {column_role(column.name, 'fate')}; if not, {silence}."
        )
    if may_be(column.name, "lost") and guesses.is_yes_or_no(column) and column.has_flag("1")[is_alive].any():
        return (
            f"{quoted(column.name)} was taken as a covariate, so {who} as released. If it marks those that were not, "
            f"give {column_role(column.name, 'lost')}; otherwise, {silence}."
        )
    if (
        re.fullmatch(r"recover(ed|y)", simplified(column.name))
        and guesses.is_yes_or_no(column)
        and column.has_flag("1")[is_alive].any()
    ):
        return (
            f"{quoted(column.name)} was taken as a covariate, so those rows count as live captures. If it marks "
            f"animals found dead, give {column_role(column.name, 'found_dead')}; otherwise, {silence}."
        )
    unknown_words = [text for text in words if _fate(column, text) == Fate.UNKNOWN] if is_named else []
    is_measure = "condition" in column.name.casefold() and len(words) > 3 and all(map(values.looks_numeric, words))
    if not unknown_words or is_measure:
        return None
    return (
        f"{quoted(column.name)} may be a fate, but the reader does not know {listed(map(quoted, unknown_words))}, so "
        f"{who} as caught and released. Say which word means not released, found dead or missed, as in "
        f"{paired('code', {unknown_words[-1]: 'not released'})}; or, if none does, give {silence}."
    )
