"""The role of each column of a table: as the user gave it, or as a layout chooses among the candidates."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from bayescr.common.errors import InputError, listed, quoted, unknown
from bayescr.common.wording import column_role, option
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.options import Options
from bayescr.reading.words import values
from bayescr.reading.words.names import ROLES, may_be, role_by_name

_MEANINGS = {
    "history": "the history",
    "occasion": "occasions",
    "frequency": "the frequency",
    "lost": "losses on capture",
    "found_dead": "animals found dead",
    "fate": "the fate",
    "animal": "the animal",
    "previous_mark": "the mark that was replaced",
    "date": "the date",
    "time": "the occasion",
    "period": "the period",
    "catch": "the catch",
    "recaptures": "the recaptures",
    "released": "the number released",
    "new": "the new animals",
    "marks": "the marks",
    "detected": "whether it was caught",
    "site": "the site",
    "species": "the species",
    "state": "the state",
    "times_caught": "the times caught",
    "start": "the start of tracking",
    "end": "the end of tracking",
    "duration": "the time tracked",
    "detector": "the detector",
    "place": "the place",
    "covariate": "covariates",
    "group": "the groups' frequencies",
    "ignore": "nothing",
}
_HEADED = {"H": "occasion", "S": "frequency", "RC": "lost", "COV": "covariate", "$COV": "covariate"}


def override() -> str:
    return f"Override with {column_role('NAME', 'ROLE')}."


class Roles:
    """
    Attributes
    ----------
    given
        The roles that the user or the file's own header stated.
    unnamed
        The other columns whose names suggest no role, or one that their values deny.
    """

    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self.is_headed = any(column.name.startswith("H:") for column in table.columns)
        self.given = (_headed_roles(table) if self.is_headed else {}) | _given_roles(table, options)
        self._taken: dict[str, list[Column]] = defaultdict(list)
        for column, role in self.given.items():
            self._taken[role].append(column)
        others = [column for column in table.columns if column not in self.given]
        self._lists = _lists(others)
        self._by_name = {column: None if column in self._lists else _believed(column) for column in others}
        self.unnamed = [column for column, role in self._by_name.items() if role is None]

    def __getitem__(self, role: str) -> list[Column]:
        return self._taken.get(role, [])

    @property
    def free(self) -> list[Column]:
        used = {column for columns in self._taken.values() for column in columns}
        return [column for column in self.table.columns if column not in used]

    def named(self, role: str) -> list[Column]:
        """The columns that have the role, or else the free ones whose names suggest it."""
        return self[role] or [column for column in self.free if self._by_name[column] == role]

    def possible(self, role: str) -> list[Column]:
        """Or else those with a name that could mean it."""
        return self.named(role) or [c for c in self.free if may_be(c.name, role) and c not in self._lists]

    def take(self, role: str, columns: Iterable[Column]) -> None:
        """Give these columns the role, unless the user has said which have it."""
        if not self[role]:
            free = self.free
            self._taken[role] = [column for column in columns if column in free]

    def add(self, role: str, columns: Iterable[Column]) -> None:
        """Give these columns the role as well."""
        free = self.free
        self._taken[role] += [column for column in columns if column in free]

    def join(self, parts: Sequence[Column], role: str, column: Column) -> None:
        """Put one new column, with this role, in place of those from which it was made."""
        self.table.columns = [*(each for each in self.table.columns if each not in parts), column]
        for name, columns in self._taken.items():
            self._taken[name] = [each for each in columns if each not in parts]
        self._taken[role].append(column)
        self.given[column] = role

    def drop(self, role: str, column: Column) -> None:
        """Free a column whose values turn out to deny its role."""
        self._taken[role].remove(column)
        self._by_name[column] = None

    def one(self, role: str) -> Column | None:
        if len(self[role]) > 1:
            names = [column.name for column in self[role]]
            as_groups = f"; or, if each counts a group, give {option('groups', names)}" if role == "frequency" else ""
            raise InputError(
                f"{self.table.name}: {listed(map(quoted, names))} could each be {_MEANINGS[role]}. Say which, as in "
                f"{column_role(names[0], role)}{as_groups}."
            )
        return next(iter(self[role]), None)

    def required(self, role: str) -> Column:
        if not (column := self.one(role)):
            names = listed(quoted(each.name) for each in self.table.columns)
            raise InputError(
                f"{self.table.name}: none of {names} is clearly {_MEANINGS[role]}. Say which with "
                f"{column_role('NAME', role)}."
            )
        return column

    def guessed(self, role: str) -> list[Column]:
        return [column for column in self[role] if column not in self.given]

    def finish(self) -> None:
        """Make covariates of the rest, and say what each column was taken to be."""
        columns = self.table.columns
        for column in self.free:
            is_row_names = not column.is_named and column is columns[0] and columns[-1].is_named
            self._taken["ignore" if is_row_names or column.is_blank else "covariate"].append(column)
            if not column.is_named and column is not columns[0] and column.share(values.looks_numeric) > 0.8:
                raise InputError(
                    f"{self.table.name}: {column.name} has no name, and could be frequencies or a covariate. Add a "
                    f"header, or say which with {column_role(column.name, 'frequency')} or "
                    f"{column_role(column.name, 'covariate')}."
                )
        self._refuse_errors()
        described = [
            f"{listed((quoted(column.name) for column in found), 8)} as {_MEANINGS[role]}"
            for role, found in self._taken.items()
            if found
        ]
        self.table.notes.append(f"Read {'; '.join(described)}. {override()}")

    def _refuse_errors(self) -> None:
        """An error cell may hide a capture. So may a column of nothing else, which could be an occasion."""
        for role, columns in self._taken.items():
            for column in columns if role != "ignore" else ():
                is_unknown = column in self.unnamed and all(map(values.is_missing, column.texts))
                if (role != "covariate" or is_unknown) and (error := self.table.first_error(column)):
                    raise InputError(
                        f"{error} Correct the cell and save the file again; or, if the column is not needed, give "
                        f"{column_role(column.name, 'ignore')}."
                    )


def _believed(column: Column) -> str | None:
    role = role_by_name(column.name)
    is_day_number = role == "date" and column.share(lambda text: text.isdigit() and len(text) <= 4) > 0.9
    return "time" if is_day_number or (role == "catch" and guesses.counts_up(column)) else role


def _lists(columns: list[Column]) -> list[Column]:
    """Three flags or more, with no mark or time beside them, are lists even if they are called K, N and R."""
    flags = [
        column
        for column in columns
        if len(column.texts) > 1
        and guesses.is_yes_or_no(column)
        and role_by_name(column.name) not in ("covariate", "lost", "found_dead", "fate")
        and (role_by_name(column.name) != "frequency" or len(column.name) == 1)
    ]
    others = [column for column in columns if column not in flags]
    is_timed = any(role_by_name(c.name) in ("date", "time", "period") or may_be(c.name, "time") for c in others)
    if len(flags) < 3 or is_timed or any(map(guesses.is_dated, others)):
        return []
    # An n among lists with longer names counts animals.
    has_letters = sum(len(column.name) == 1 for column in flags) > 1
    return [column for column in flags if has_letters or role_by_name(column.name) != "frequency"]


def _headed_roles(table: Table) -> dict[Column, str]:
    """E-SURGE's format, whose names start with H:, S:, RC: or $COV:. The columns lose those prefixes."""
    roles = {}
    for column in table.columns:
        prefix, colon, rest = column.name.partition(":")
        if colon and prefix.upper() in _HEADED:
            roles[column] = _HEADED[prefix.upper()]
            if rest and rest not in (other.name for other in table.columns):
                column.name = rest
    counts = Counter(roles.values())
    instead = {"occasion": "history"} if counts["occasion"] == 1 else {}
    instead |= {"frequency": "group"} if counts["frequency"] > 1 else {}
    return {column: instead.get(role, role) for column, role in roles.items()}


def _given_roles(table: Table, options: Options) -> dict[Column, str]:
    if options.covariates:
        raise InputError(
            f"A table's other columns are covariates already, and {option('covariates')} is for a .inp file. Drop it."
        )
    given = {table.column(name): "group" for name in options.groups}
    if len(given) == 1:
        raise InputError(
            f"Here {option('groups')} names one column of frequencies for each group. To group by a covariate, add "
            f"by={options.groups[0]} to the model."
        )
    names = [column.name for column in table.columns]
    for name, role in options.columns.items():
        if role not in ROLES:
            raise unknown("role", role, ROLES)
        ends = str(name).split("..", 1) if name not in names else [name]
        first, last = (table.columns.index(table.column(ends[i])) for i in (0, -1))
        step = 1 if first <= last else -1
        given |= {table.columns[i]: role for i in range(first, last + step, step)}
    # A single column can only number the occasions.
    if len(occasions := [column for column, role in given.items() if role == "occasion"]) == 1:
        given[occasions[0]] = "time"
    return given
