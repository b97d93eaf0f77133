"""Model files: a definition as TOML. docs/language.md describes the format."""

import json
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from bayescr.common.errors import InputError, quoted, unknown

FORMAT = 1
_LARGEST = 1_000_000  # bytes


def read_arguments(path: Path, valid: Collection[str]) -> dict[str, Any]:
    try:
        with path.expanduser().open("rb") as file:
            content = file.read(_LARGEST + 1)
        if len(content) > _LARGEST:
            raise InputError(f"{path.name} has over {_LARGEST:,} bytes, so it is no model file. Check the name.")
        arguments = tomllib.loads(
            content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot open the model file {quoted(path, 200)}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid TOML in UTF-8: {error}.") from None
    if "fit" in arguments and "states" not in arguments:
        raise InputError(f"{path.name} is an analysis file, and not a model. Use it with bayescr run.")
    version = arguments.pop("format", None)
    if type(version) is not int or version < 1:
        raise InputError(f"{path.name} does not say its format. Begin the file with format = {FORMAT}.")
    if version > FORMAT:
        raise InputError(f"{path.name} has format {version}, and this bayescr reads up to {FORMAT}. Upgrade bayescr.")
    for key in (key for key in arguments if key not in valid):
        raise InputError(f"{path.name}: {unknown('key', key, valid)}")
    steps = [each for part in ("move", "see") if isinstance(arguments.get(part), list) for each in arguments[part]]
    for table in (each for each in (arguments.get("rates"), arguments.get("start"), *steps) if isinstance(each, dict)):
        for key in (key for key in table if key in valid and isinstance(table[key], list)):
            raise InputError(
                f"{path.name}: {key} stands under a heading in brackets. Move it above the first of those."
            )
    return {"name": path.stem} | arguments


def as_toml(arguments: Mapping[str, Any]) -> str:
    lines = [f"format = {FORMAT}"]
    tables = {key: value for key, value in arguments.items() if isinstance(value, Mapping) or key in ("move", "see")}
    tables = {key: value for key, value in tables.items() if value}
    lines += [_entry(key, value) for key, value in arguments.items() if key not in tables]
    for key, value in tables.items():
        for table in [value] if isinstance(value, Mapping) else value:
            lines += ["", f"[{key}]" if table is value else f"[[{key}]]", *(_entry(*each) for each in table.items())]
    return "\n".join([*lines, ""])


def _entry(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entry(*each) for each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
