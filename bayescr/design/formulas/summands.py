"""The summands of a formula that formulaic does not know: random effects, random walks and offsets."""

import re
from typing import NamedTuple

_GROUPED = re.compile(r"\((.+?)(\|\|?)\s*(\w+(?:\s*[:/]\s*\w+)*)\s*\)", re.DOTALL)
_CALLED = re.compile(r"(rw|offset)\s*\((.+)\)", re.DOTALL)


class RandomTerm(NamedTuple):
    """``(effects|a:b)``: each combination of the factors has its own effects. A walk has one factor, in order."""

    factors: tuple[str, ...]
    effects: str = "1"
    is_correlated: bool = True
    is_walk: bool = False

    @property
    def label(self) -> str:
        return f"rw({self.factors[0]})" if self.is_walk else ":".join(self.factors)


def separated(text: str) -> tuple[str, list[RandomTerm], list[str]]:
    """The ordinary terms, the random ones, and what is inside each offset."""
    ordinary, random, offsets = [], list[RandomTerm](), []
    for summand in _summands(text):
        if (found := _GROUPED.fullmatch(summand)) and _is_balanced(found[1]):
            nested = [re.findall(r"\w+", part) for part in found[3].split("/")]
            for depth in range(len(nested)):
                factors = tuple(name for part in nested[: depth + 1] for name in part)
                random.append(RandomTerm(factors, found[1].strip(), found[2] == "|"))
        elif (found := _CALLED.fullmatch(summand)) and found[1] == "offset" and _is_balanced(found[2]):
            offsets.append(found[2])
        elif found and re.fullmatch(r"\w+", found[2].strip()):
            random.append(RandomTerm((found[2].strip(),), is_walk=True))
        else:
            ordinary.append(summand)
    return "+".join(ordinary) or "1" if random or offsets else text, list(dict.fromkeys(random)), offsets


def _summands(text: str) -> list[str]:
    summands, depth = [""], 0
    for token in re.findall(r"""'[^']*'|"[^"]*"|.""", text, re.DOTALL):
        depth += (token == "(") - (token == ")")
        if token == "+" and not depth:
            summands.append("")
        else:
            summands[-1] += token
    return [each.strip() for each in summands]


def _is_balanced(text: str) -> bool:
    return all(text[:end].count("(") >= text[:end].count(")") for end in range(len(text) + 1))
