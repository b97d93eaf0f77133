"""What people write about an animal's fate, and in place of a mark that it does not have."""

import re
from enum import IntEnum, auto

from bayescr.reading.words import values


class Fate(IntEnum):
    UNKNOWN = 0
    ALIVE = auto()
    MISSED = auto()  # looked for and not found
    BETWEEN = auto()  # seen alive between the occasions
    LOST = auto()  # caught, and for any reason not released
    DEAD = auto()  # in the trap or elsewhere
    FOUND_DEAD = auto()
    DIED_BEFORE = auto()  # found dead in the interval that ends on the row's occasion
    DIED_AFTER = auto()  # or in the one that begins on it


RECOVERIES = (Fate.FOUND_DEAD, Fate.DIED_BEFORE, Fate.DIED_AFTER)
DEATHS = (Fate.LOST, Fate.DEAD, *RECOVERIES)
_DIED = r"dead|died|deaths?|deceased|morts?|mortality|killed|doa|drowned"
_IN_HAND = r"(mist ?|gill ?)?(trap|net)s?|hand|handling|bag|pot|processing|surgery|an(a)?esthesia|tagging|(re)?capture"

# The first pattern to match any part of the cell decides, so negations come first.
_PATTERNS = [
    (Fate.ALIVE, r"not? (dead|mortality|injury|injuries)"),
    (Fate.UNKNOWN, r"presumed|probably|possibly|suspected|assumed|likely"),
    (Fate.UNKNOWN, r"(tag|mark|ring|band|collar)s? (removed|missing|lost)|(removed|missing|lost) \w+"),
    (Fate.UNKNOWN, r"dead (skin|tissue|feathers?|toes?)"),
    (Fate.DIED_BEFORE, r"^died before$"),
    (Fate.DIED_AFTER, r"^died after$"),
    (Fate.BETWEEN, r"^(seen |resighted )?between$"),
    (Fate.LOST, rf"({_DIED}) .*\b(in|on|at|during) (the |a )?({_IN_HAND})|({_IN_HAND}) ({_DIED})"),
    (Fate.LOST, r"not (released|returned)|euthani[sz]ed|sacrificed|vouchered|voucher|lost on capture"),
    (Fate.FOUND_DEAD, r"(found|recovered|reported|picked up|washed up) (\w+ ){0,2}(dead|shot|killed|drowned)"),
    (Fate.FOUND_DEAD, r"dead (\w+ )?(recovery|recovered|found|report|on (the )?(road|beach))|recovery dead"),
    (Fate.FOUND_DEAD, r"road ?(kill(ed)?|casualty)|carcass|remains|killed by|hit by|window strike|hunter kill(ed)?"),
    (Fate.DEAD, rf"not alive|{_DIED}"),
    (Fate.MISSED, r"(not|never|un) ?(found|seen|detected|caught|captured|recaptured|observed|located|present|sighted)"),
    (Fate.MISSED, r"no (signal|capture|detection)"),
    (Fate.ALIVE, r"released?|alive|live|returned|escaped"),
    (Fate.FOUND_DEAD, r"shot|hunted"),
    (Fate.DEAD, r"harvested|culled|(de)?predated"),
    # Not "ticks removed" or "blood collected".
    (Fate.LOST, r"^((animal|fish|specimen) )?(removed|collected|kept|retained)( (from|for|as|by|to) .*)?$"),
    (Fate.MISSED, r"^(missed|missing|absent|empty)$"),
    (Fate.ALIVE, r"^(ok|okay|good|fair|poor|excellent|healthy|normal|fine|injured|active)$"),
    (Fate.ALIVE, r"^(present|seen|found|caught|detected|observed|observation|new)$"),
    (Fate.ALIVE, r"^(re)?(mark|marked|tag|tagged|banded|ringed|cap|capture|captured|sight|sighted)$"),
    (Fate.ALIVE, r"^(retrap(ped)?|control(led)?|ringing|banding|tagging|marking|resighting|sighting|recaught)$"),
]
_FIRST_TIME = (
    r"n|new|first|initial|u|unmarked|untagged|(new(ly)? )?(m|mark|tag|ring|band)(ged|ed|ing)?|(new |first )?capture"
)
_AGAIN = r"r|re ?(cap|captured?|caught|trap(ped)?|sight(ed|ing)?|mark(ed)?)|control|old"
_NO_MARK = re.compile(
    r"(no|not|un|without)[ _-]?((pit ?)?(tag|mark|ring|band)(ged|ed|s)?|id|read(able)?)"
    r"|(no|not|un)[ _-]?(known|identified|recorded|match(ed)?)"
    r"|(unmarked|untagged|unknown|none) [a-z ]+|n/t"
    r"|(tag|mark|ring|band)[ _-]?(lost|less|missing)|(lost|missing)([ _-]?(tag|mark|ring|band))?"
    r"|not applicable|no|nt|nd|unk|nil|unb|too ?small|escaped|[?x*_. -]{3,}|[?_-]+|-\d+(\.0)?|<na>"
)
_NO_SAMPLE = re.compile(r"\b(not (set|sampled|trapped|surveyed|fished)|no (sampling|trapping|survey))\b", re.I)


def fate_of(text: str) -> Fate:
    """A blank says that nothing happened to the animal."""
    if values.is_missing(text):
        return Fate.ALIVE
    words = " ".join(re.findall(r"[^\W_]+", text.casefold()))
    return next((fate for fate, pattern in _PATTERNS if re.search(rf"\b({pattern})\b", words)), Fate.UNKNOWN)


def is_no_mark(text: str) -> bool:
    if text.isdigit():
        return False
    return values.is_missing(text) or bool(_NO_MARK.fullmatch(text.casefold()))


def is_no_sample(text: str) -> bool:
    return bool(_NO_SAMPLE.search(text))


def may_mean_new(text: str) -> bool:
    return bool(re.fullmatch(_FIRST_TIME, " ".join(re.findall(r"[^\W_]+", text.casefold()))))


def means_again(text: str) -> bool:
    return bool(re.fullmatch(_AGAIN, " ".join(re.findall(r"[^\W_]+", text.casefold()))))
