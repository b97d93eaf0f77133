"""A model in words, for the titles of plots and the methods of a report."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bayescr.common.wording import joined

_VARIABLES = {
    "Time": "a trend over time",
    "marked": "earlier capture",
    "marked_here": "earlier capture at the detector",
    "Session": "a trend over the sessions",
    "caught_before": "capture on the occasion before",
    "since_marking": "the time since marking",
    "new": "being newly marked",
    "young": "age",
    "pair": "the pair of states",
    "to": "the state reached",
}
FORMS = {
    "darroch": ("Darroch's heterogeneity", "Darroch et al. 1993"),
    "darroch-by-period": ("Darroch's heterogeneity in each period", "Darroch et al. 1993"),
    "chao": ("Chao's lower bound for heterogeneity", "Chao 1987"),
    "chao-saturated": ("Chao's lower bound for heterogeneity (saturated)", "Chao 1987"),
    "poisson": ("heterogeneity of the Poisson form", "Rivest and Baillargeon 2007"),
    "gamma": ("heterogeneity of the gamma form", "Rivest and Baillargeon 2007"),
    "normal": ("logit-normal heterogeneity", "Coull and Agresti 1999"),
    "mixture": ("two classes of catchability", "Pledger 2000"),
    "beta": ("beta-distributed catchability", "Dorazio and Royle 2003"),
}
"""Each form of heterogeneity, with its source."""


@dataclass(frozen=True)
class ModelDescription:
    """``traits`` follow the word "with", and ``sources`` are keys of `citations.REFERENCES`."""

    noun: str
    traits: Sequence[str]
    sources: Sequence[str]

    def adding(self, trait: str, *sources: str, when: object = True) -> "ModelDescription":
        return ModelDescription(self.noun, [*self.traits, trait], [*self.sources, *sources]) if when else self

    @property
    def title(self) -> str:
        text = f"{self.noun} with {joined(self.traits)}" if self.traits else self.noun
        return text[0].upper() + text[1:]


def in_words(rate: str, formula: str) -> str:
    """Such as ``survival varying with time and sex``. A formula that is more than sums and products is quoted."""
    text = formula.replace(" ", "").removeprefix("~")
    if text == "1":
        return f"constant {rate}"
    parts = []
    for term in text.split("+"):
        if random := re.fullmatch(r"\(1\|([\w:/]+)\)", term):
            parts.append(f"{random[1].replace(':', ' by ').replace('/', ' and, within it, ')} as a random effect")
        elif walk := re.fullmatch(r"rw\((\w+)\)", term):
            parts.append(f"{walk[1]} as a random walk")
        elif all(factors := [_factor(each) for each in re.split("[*:]", term)]):
            parts.append((" crossed with " if "*" in term else " by ").join(map(str, factors)))
        else:
            return f"{rate} following {formula}"
    return f"{rate} varying with {' plus '.join(parts)}"


def _factor(text: str) -> str | None:
    if capped := re.fullmatch(r"C\(minimum\(since_marking,(\d+)\)\)", text):
        return f"{int(capped[1]) + 1} classes of the time since marking"
    found = re.fullmatch(r"([^\W\d]\w*)|C\((\w+)\)", text)
    return found and _VARIABLES.get(found[1] or found[2], found[1] or found[2])
