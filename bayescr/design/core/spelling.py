"""Models match the names of covariates in any letter case."""

import copy
import re

from bayescr.data.captures import varying_covariates
from bayescr.data.catches import Catches
from bayescr.data.histories import Histories
from bayescr.data.m_array import MArray
from bayescr.data.mark_counts import MarkCounts
from bayescr.data.records import Data

_OWN_WORDS = ("time", "marked", "new", "young", "period", "site", "animal", "offset", "rw")


def spelled_like(data: Data, model_name: str) -> Data:
    """The data with its covariates in the letter case that the model uses for them."""
    words = re.findall(r"(?<=`)[^`]+(?=`)|\w+", model_name)
    spelling = {word.casefold(): word for word in words if word not in _OWN_WORDS}
    if not isinstance(data, Histories | Catches | MarkCounts | MArray):
        return data
    respelled = copy.copy(data)
    for attribute in vars(data).keys() & {"covariates", "occasion_covariates"}:
        table = getattr(data, attribute)
        names = {name: spelling.get(name.casefold(), name) for name in table}
        for stem, columns in varying_covariates(data).items() if isinstance(data, Histories) else ():
            names |= {
                name: spelling.get(stem.casefold(), stem) + name.removeprefix(stem)
                for name in columns
                if stem not in words
            }
        renamed = table.rename(columns={old: new for old, new in names.items() if old not in words})
        if not renamed.columns.has_duplicates:
            setattr(respelled, attribute, renamed)
    return respelled
