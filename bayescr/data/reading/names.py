"""What people call their columns."""

import re

_NAMES = {
    "history": r"ch|eh|hist|histories|((capture|encounter|detection)_?)?history",
    "frequency": r"freqs?|frequency|frequencies|counts?|n|(n_|number_of_)?(animals|individuals)",
    "lost": r"lost|loss|losses|(lost|loss)_on_capture|not_released",
    "animal": r"id|((animal|individual|indiv|ind|tag|ring|band|pit|pit_tag|mark|fish|bird)_?(id|no|nr|number|code)?)",
    "date": r"((capture|trap|sample)_?)?(date|datetime|datum|fecha)|timestamp",
    "time": r"(occasion|occ|sample|visit|pass|run|night|trip|secondary)(_?(no|number|id))?|day|week|month|year|time",
    "period": r"period|session|primary|primary_period",
    "detected": r"detected|seen|captured|observed",
    "catch": r"catch|catches|caught|removed|removals",
    "site": r"site|reach|station|section|stream",
    "times_caught": r"times_caught|times_captured|n_captures|captures|k",
    "covariate": r"sex|gender|male|female|age|adult|young|juvenile|group|treatment|marked|tagged|dead|weight|effort",
}
ROLES = [*_NAMES, "occasion", "ignore"]
MEASURES_TIME = ("day", "week", "month", "year", "time")


def simplified(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def role_by_name(name: str) -> str | None:
    return next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, simplified(name))), None)
