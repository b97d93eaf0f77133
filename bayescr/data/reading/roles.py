"""Deciding what each column of a table is."""

import re
from collections import defaultdict

from bayescr.data.reading import values
from bayescr.data.reading.names import ROLES, role_by_name, simplified
from bayescr.data.reading.options import Options
from bayescr.data.reading.table import Column, Table
from bayescr.errors import InputError, listed, quoted, unknown

OVERRIDE = "Override with --column NAME=ROLE."
_LAYOUT_OF = {
    "history": "history",
    "occasion": "wide",
    "catch": "removal",
    "times_caught": "frequencies",
    "date": "long",
    "time": "long",
}
_USES = {
    "history": ("history", "frequency", "lost", "animal"),
    "wide": ("occasion", "frequency", "lost", "animal"),
    "long": ("animal", "date", "time", "period", "detected", "lost"),
    "removal": ("catch", "site"),
    "frequencies": ("times_caught", "frequency"),
}
_MEANINGS = {
    "history": "the history",
    "occasion": "occasions",
    "frequency": "the frequency",
    "lost": "losses on capture",
    "animal": "the animal",
    "date": "the date",
    "time": "the occasion",
    "period": "the period",
    "catch": "the catch",
    "detected": "whether it was caught",
    "site": "the site",
    "times_caught": "the times caught",
    "covariate": "covariates",
    "group": "the groups' frequencies",
    "ignore": "nothing",
}


class Roles:
    """The table's layout, and its columns by role."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self._given = given = _given_roles(table, options)
        self._free = [column for column in table.columns if column not in given]
        self._guessed: dict[str, list[Column]] = defaultdict(list)
        for column in self._free:
            self._guessed[role_by_name(column.name) or ""].append(column)
        self.layout = next((_LAYOUT_OF[role] for role in _LAYOUT_OF if role in given.values()), None) or self._layout()
        self._columns: dict[str, list[Column]] = defaultdict(list)
        for column, role in given.items():
            if role not in (
                *_USES[self.layout],
                "covariate",
                "ignore",
                *["group"] * ("frequency" in _USES[self.layout]),
            ):
                raise InputError(f"The role {role} of {quoted(column.name)} has no use in a table like this. Drop it.")
            self._columns[role].append(column)
        self._assign()
        described = [
            f"{listed((quoted(c.name) for c in found), 8)} as {_MEANINGS[role]}"
            for role, found in self._columns.items()
            if found
        ]
        table.notes.append(f"Read {'; '.join(described)}. {OVERRIDE}")

    def __getitem__(self, role: str) -> list[Column]:
        return self._columns[role]

    def one(self, role: str) -> Column | None:
        if len(self[role]) > 1:
            names = listed(quoted(column.name) for column in self[role])
            raise InputError(
                f"{self.table.name}: {names} could each be {_MEANINGS[role]}. Mark the others with --column "
                "NAME=covariate."
            )
        return next(iter(self[role]), None)

    def required(self, role: str) -> Column:
        if not (column := self.one(role)):
            names = listed(quoted(each.name) for each in self.table.columns)
            raise InputError(
                f"{self.table.name}: none of {names} is clearly {_MEANINGS[role]}. Say which with --column NAME={role}."
            )
        return column

    def _layout(self) -> str:
        guessed, unnamed = self._guessed, self._guessed[""]
        has_animal = guessed["animal"] or "animal" in self._given.values()
        if guessed["history"]:
            return "history"
        if _numbered_families(unnamed):
            return "wide"
        if guessed["catch"] and not has_animal:
            return "removal"
        if guessed["times_caught"] and guessed["frequency"]:
            return "frequencies"
        dated = [column for column in unnamed if column.share(values.looks_like_date) > 0.8]
        flags = [column for column in unnamed if _is_binary(column)]
        histories = sorted(filter(_is_history, unnamed), key=lambda column: -column.share(lambda x: x[0] == "0"))
        if histories and len(flags) < 2:
            guessed["history"] = histories[:1]
            return "history"
        if len(flags) >= 2 and not (
            has_animal and any(guessed[role] for role in ("date", "time")) and _repeats(guessed["animal"])
        ):
            return "wide"
        guessed["date"] = guessed["date"] or dated
        if guessed["date"] or guessed["time"] or guessed["period"]:
            others = [column for column in unnamed if column not in dated]
            guessed["animal"] = guessed["animal"] or others * (len(others) == 1 and len(self._free) == 2)
            return "long"
        raise InputError(
            f"{self.table.name}: no captures were found in the columns {listed(quoted(c.name) for c in self._free)}. "
            "Expected a history column such as ch, one 0/1 column an occasion, an animal and a date, or a catch. "
            f"{OVERRIDE}"
        )

    def _assign(self) -> None:
        guessed = self._guessed
        if self.layout == "wide" and not self["occasion"]:
            guessed["occasion"] = self._occasions()
        if self.layout == "history" and not self.table.columns[-1].is_named and len(self.table.columns) == 2:
            guessed["frequency"] = [
                c for c in self._free[-1:] if c not in guessed["history"] and c.share(values.looks_numeric) > 0.8
            ]
        if self.layout == "long":
            guessed["detected"] += [c for c in guessed["catch"] + guessed["frequency"] if _is_binary(c)]
            # An explicit number of the occasion outranks a date, and a date outranks a bare year or time of day.
            numbered = [c for c in guessed["time"] if re.match("occ|sample|visit|secondary", simplified(c.name))]
            guessed["time"] = [] if self["date"] else numbered or ([] if guessed["date"] else guessed["time"])
            guessed["date"] = [] if guessed["time"] or self["time"] else guessed["date"]
            if not any(guessed[role] or self[role] for role in ("date", "time")):
                guessed["time"], guessed["period"] = guessed["period"], []
        for role in _USES[self.layout]:
            if not self[role] and not (role == "frequency" and self["group"]):
                self._columns[role] = guessed[role][:1] if role == "animal" and self.layout != "long" else guessed[role]
        used = {column for found in self._columns.values() for column in found}
        for column in self._free:
            if column not in used:
                is_row_names = (
                    not column.is_named and column is self.table.columns[0] and self.table.columns[-1].is_named
                )
                self["ignore" if is_row_names or column.texts == [""] else "covariate"].append(column)
        for column in self["covariate"]:
            if (
                not column.is_named
                and column not in self._given
                and column.share(values.looks_numeric) > 0.8
                and column is not self.table.columns[0]
            ):
                raise InputError(
                    f"{self.table.name}: {column.name} has no name, and could be frequencies or a covariate. Add a "
                    f"header, or say which with --column '{column.name}=frequency' or =covariate."
                )

    def _occasions(self) -> list[Column]:
        """Columns named alike, such as y1..y6; failing that, all the 0/1 columns that no name explains."""
        candidates = [column for column in self._guessed[""] if column.is_named or not self.table.columns[-1].is_named]
        families = _numbered_families(candidates) if self.table.columns[-1].is_named else []
        if len(families) > 1:
            starts = listed(quoted(family[0].name) for family in families)
            raise InputError(
                f"{self.table.name}: several sets of columns could be occasions, starting at {starts}. Say which with "
                "--column FIRST..LAST=occasion."
            )
        if families:
            first, last = (self.table.columns.index(families[0][i]) for i in (0, -1))
            for column in candidates:
                if (
                    column not in families[0]
                    and _is_binary(column)
                    and (re.search(r"\d", column.name) or first < self.table.columns.index(column) < last)
                ):
                    self.table.warnings.append(
                        f"The 0/1 column {quoted(column.name)} was taken as a covariate, not an occasion. {OVERRIDE}"
                    )
            return families[0]
        flags = [
            i
            for i, column in enumerate(candidates)
            if _is_binary(column) and (column.is_named or i < len(candidates) - 1 or _is_binary(column, 1))
        ]
        return [
            c
            for i, c in enumerate(candidates)
            if i in flags or (c.texts == [""] and flags and flags[0] < i < flags[-1])
        ]


def _is_binary(column: Column, least: float = 0.5) -> bool:
    """Mostly 0 and 1, so that a typing error is reported instead of turning an occasion into a covariate."""
    return column.share(lambda text: values.flag(text) in ("0", "1", ".")) >= least and not _is_history(column)


def _is_history(column: Column) -> bool:
    shaped = column.share(lambda text: re.fullmatch(r"[01. ]+", text)) >= 0.6
    return (
        shaped
        and any(
            len(text) > 1 and values.flag(text) == text and set(text) <= set("01. ") for text in column.texts[:2000]
        )
        and column.share(lambda text: len(values.flag(text)) > 1) > 0.3
    )


def _repeats(animals: list[Column]) -> bool:
    return any(len(column.texts) < len(column.codes) for column in animals)


def _numbered_families(columns: list[Column]) -> list[list[Column]]:
    families: dict[str, list[Column]] = defaultdict(list)
    for column in columns:
        if column.is_named and re.search(r"\d", column.name):
            families[
                "date" if values.looks_like_date(column.name) else re.sub(r"[\d_]+", "#", simplified(column.name))
            ].append(column)
    return [
        family
        for family in families.values()
        if len(family) > 1
        and (flags := sum(map(_is_binary, family)))
        and 2 * flags >= sum(c.texts != [""] for c in family)
    ]


def _given_roles(table: Table, options: Options) -> dict[Column, str]:
    if options.covariates:
        raise InputError(
            "--covariates names the numbers of a .inp file. A table's other columns are covariates already."
        )
    names = [column.name for column in table.columns]
    position = {name.casefold(): i for i, name in enumerate(names)} | {name: i for i, name in enumerate(names)}

    def found(name: str) -> int:
        for spelling in (name.strip(), name.strip().casefold()):
            if spelling in position:
                return position[spelling]
        raise unknown("column", name, names)

    given = {table.columns[found(name)]: "group" for name in options.groups}
    if len(given) == 1:
        raise InputError(
            "--groups names one column of frequencies for each group. To group by a covariate, add "
            f"by={options.groups[0]} to the model."
        )
    for name, role in options.columns.items():
        if role not in ROLES:
            raise unknown("role", role, ROLES)
        ends = [
            found(end)
            for end in (str(name).split("..", 1) if ".." in str(name) and name not in position else [str(name)])
        ]
        step = 1 if ends[0] <= ends[-1] else -1
        given |= {table.columns[i]: role for i in range(ends[0], ends[-1] + step, step)}
    return given
