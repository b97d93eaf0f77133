"""What people call their columns. The patterns are for names as `simplified` leaves them."""

import re

from bayescr.reading.words.sequences import ORDINALS

_CODE = r"(_?(id|no|nr|name|code|number))?"
_MARK = r"((ear|pit|leg)_?)?(tag|ring|band|pit|mark|id)_?(id|no|nr|num|number|code)?"
_OTHER = r"(prev(ious)?|old|former|original|replaced|replaces|new|replacement)"
_NO_ANIMAL = r"trap|sample|record|row|observer|net|nest|box|grid|loc|station|event|capture|survey|visit|project|taxon"
_NO_CAPTURE = r"birth|hatch(ing)?|entry|entered|edit(ed)?|modified|created|publication|export"
_OF_CAPTURE = r"(capture|catch|trap|collect(ion)?|sample|survey|visit|event|banding|ringing)_?"
_KIN = r"mother|father|parent|dam|sire|mate|partner|pair"
_COUNT_OF = r"((n|no|num|number|total)_?(of_)?)"
_NAMES = {
    "history": r"ch|eh|hist|histories|((capture|encounter|detection)_?)?history",
    "frequency": r"freqs?|frequency|frequencies|counts?|n|(n_|number_of_)?(animals|individuals)",
    "lost": (
        r"(is_?|was_?)?(lost|loss|losses|(lost|loss)_on_capture|not_released|released|alive|survived|killed|morts?"
        r"|euthani[sz]ed|harvested|culled|sacrificed|vouchered|(dead|died)(_?in_?trap)?|(trap_?)?(deaths?|mortality|mortalities))"
    ),
    "found_dead": r"(is_?|was_?)?((found|recovered|reported)_?dead|dead_?recover(y|ed)|shot)",
    "fate": (
        r"(\w+_)?(fate|disposition|outcome)(_?code)?|a?live_?(or_)?dead|dead_?(or_)?a?live"
        r"|(((re)?capture|release|animal|fish|life|vital|present|final)_?)?(condition|status)"
    ),
    "covariate": (
        r"sex|gender|male|female|age|adult|young|juvenile|group|treatment|tagged|weight|mass|length|effort"
        rf"|({_NO_CAPTURE})_?date|date_?(of_)?({_NO_CAPTURE})"
    ),
    "date": (
        rf"(\w+_|{_OF_CAPTURE})?(date|datetime|datum|fecha)(_?(captured|caught|trapped|sampled|seen)|_of_capture)?"
        r"|timestamp"
    ),
    "time": (
        r"(occasion|occ|sample|visit|pass|run|night|trip|secondary)(_?(no|number))?|time"
        rf"|({_OF_CAPTURE})?(day|dy|week|month|mo|year|yr)"
    ),
    "period": r"period|session|primary|primary_period",
    "site": r"(site|reach|station|section|stream|pond|lake|river|plot|location)" + _CODE,
    "species": r"(species|spec|spp?|taxon|taxa)" + _CODE + r"|(scientific|common|latin)_?name",
    "previous_mark": rf"{_OTHER}_?{_MARK}|{_MARK}_?{_OTHER}|replaces",
    "animal": (
        rf"id(_?(no|nr|num|number))?|(?!{_NO_ANIMAL})[a-z]+_id|microchip|toe_?clip"
        r"|((ear|pit|leg|left|right|metal|colou?r|wing)_?)?(animal|individual|indiv|ind|tag|ring|band|pit|mark|fish|bird)"
        r"_?(id|no|nr|num|number|code)?"
    ),
    "detected": r"detected|seen|captured?|observed",
    "catch": r"((fish|total|number|no|n)_)?(catch|catches|caught|removed|removals)",
    "times_caught": r"times(_caught|_captured)?|n_captures|captures|k",
}
# Names that can mean other things too. They count only where a layout needs the role and no clearer name has it.
_WEAK_NAMES = {
    "frequency": (
        rf"totals?|cases|people|persons|patients|number|num|abundance|quantity|qty|{_COUNT_OF}fish|fish_?count"
    ),
    "time": (
        r"(event|survey|round|check|census|encounter|bout|season|sweep|haul|shock|sampling)(_?(no|number|num))?"
        r"|t|i|winter|source|list|(pass|run|sample|occasion|visit)_?(num|nr|id)"
    ),
    "detected": r"detect|det|detection|present|presence|found|sighted|resighted",
    "catch": rf"c|ct|c_t|captured|captures|n|n2|total|{_COUNT_OF}?(captured|examined)|sample_size",
    "recaptures": (
        rf"({_COUNT_OF}|(is|was)_?)?(recaps?|recaptured?|recaptures|recaught|remarks?|resights?)"
        r"|(fin_?)?clip(ped)?|m2|with_(tags?|marks?)|(previously|already)_(caught|captured)"
    ),
    "released": r"((n|no|num|number|total|marks?|marked)_?)?(released|releases|returned)|retmarks?",
    "new": r"((n|no|num|number)_?)?(new|unmarked|untagged)|u",
    "marks": r"(\w+_|new(ly)?)?(marked|marks|tagged|at_large)(_\w+)?|mark|[mr](_?t)?|n1",
    "lost": r"((is|was|fish|animal)_?)?(kept|retained|collected|taken)",
    "previous_mark": rf"(?!.*({_KIN})).*(tag|ring|band|mark|pit|prev|old|new).*",
    "part_of_mark": rf"({_MARK}_?)?(prefix|letters?)|{_MARK}_?(colou?r|series|scheme)|colou?r_?(of_)?{_MARK}",
    "later_date": r".*(recap|recov|resight|retrap|return|dead|death|finding|found).*",
    "animal": rf"(?!{_NO_ANIMAL})\w*(no|nr|num|number|id|code|name|tag|ring|band|mark|combo)|specimen|subject",
    "start": r"((date|time|day|week)_?)?(start|entry|enter|begin|first|collared|deployed)(_?(date|time|day|week))?",
    "end": (
        r"((date|time|day|week)_?(of_)?)?(end|exit|stop|last(_?(seen|heard|alive|located|contact))?)"
        r"(_?(date|time|day|week))?|(fate|death|final)_?date|date_?(of_)?(fate|death)"
    ),
    "duration": (
        r"duration(_\w+)?|(n_|survival_?|tracking_?|follow_?up_?)(time|days|weeks|months|years)|follow_?up"
        r"|(time|days|weeks|months|years)_?(tracked|monitored|followed|survived|alive|at_risk|to_event)"
    ),
    "event": r"event|censor(ed)?|cens",
}
ROLES = [
    *_NAMES,
    "new",
    "recaptures",
    "released",
    "state",
    "occasion",
    "start",
    "end",
    "duration",
    "detector",
    "ignore",
]
REPEATED = " #"  # between a name that several columns have and the column's position
MEASURES_TIME = ("day", "week", "month", "year", "time", "date")
_PASS = r"pass|run|sweep|shock"
_PASS_STEM = rf"({_PASS}|catch|removal|haul|ef)"
_OF_THE_ANIMAL = (
    r"sex|gender|age|(age|size|length)_?class|(life_?)?stage|(\w+_)?(length|len|weight|mass)(_\w+)?|[tf]l|wt"
)
_STATE = r"(\w+_)?(state|stratum|strata|stage)|area|colony|island|patch|habitat|breeding_status"
_OF_A_SERIES = r"year|yr|season|month|date|visit|survey|trial|series|experiment|replicate|rep|group|grp|unit|pool|tank"
_CALENDAR = re.compile(
    r"(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?(ember)?|oct(ober)?"
    r"|nov(ember)?|dec(ember)?|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|spring|summer|autumn|fall|winter"
    r"|am|pm|st|nd|rd|th)(?![a-z])|[\d_]"
)


def simplified(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def role_by_name(name: str) -> str | None:
    return next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, simplified(name))), None)


def name_of_time(name: str) -> str:
    """``year`` for ``Banding Year`` and for ``yr``, and likewise."""
    plain = re.sub(rf"^{_OF_CAPTURE}(?=day|dy|week|month|mo|year|yr)", "", simplified(name))
    return {"yr": "year", "mo": "month", "dy": "day"}.get(plain, plain)


def is_lasting(name: str) -> bool:
    """Whether the column says what kind of animal it is, and not what happened to it."""
    return bool(re.fullmatch(_OF_THE_ANIMAL, simplified(name)))


def may_be(name: str, role: str) -> bool:
    return bool(re.fullmatch(_WEAK_NAMES[role], simplified(name)))


def names_no_animal(name: str) -> bool:
    return bool(re.search(rf"(^|_)({_NO_ANIMAL}|{_KIN}|detector|camera|line|stake|lat|lon|[xy]$)", simplified(name)))


def numbers_a_pass(name: str) -> bool:
    return bool(re.fullmatch(rf"({_PASS})(_?(no|number|num|nr|id))?", simplified(name)))


def describes_an_animal(name: str) -> bool:
    return role_by_name(name) in ("species", "fate", "lost", "found_dead", "animal") or is_lasting(name)


def may_be_a_state(name: str) -> bool:
    return role_by_name(name) == "site" or bool(re.fullmatch(_STATE, simplified(name)))


def may_name_a_series(name: str) -> bool:
    return role_by_name(name) == "date" or bool(re.fullmatch(rf"({_OF_A_SERIES}){_CODE}", simplified(name)))


def with_digits(name: str) -> str:
    """``second pass`` and ``pass II`` with a 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return "_".join(str(ORDINALS.get(word, word)) for word in simplified(spaced).split("_"))


def series_of(name: str) -> str | None:
    """What is left of a name without its numbers and calendar words; None if it has none. y1 and y2 share one."""
    marked = _CALENDAR.sub(lambda found: "" if found[0] == "_" else "#", with_digits(name))
    return re.sub("#+", "#", marked) if "#" in marked else None


def is_series_of_passes(stem: str) -> bool:
    return bool(re.fullmatch(rf"(n|no|num|fish|catch)?#?{_PASS_STEM}#?(catch|count|n)?", stem))
