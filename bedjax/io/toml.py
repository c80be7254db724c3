"""TOML as people type it, for sites, faults and regions."""

import json
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from bedjax.errors import InputError
from bedjax.io.tables.numerals import quoted

_MAX_REPAIRS = 200
_TYPOGRAPHY = str.maketrans(
    {"\xa0": " ", "−": "-"} | dict.fromkeys("“”„", '"') | dict.fromkeys("‘’", "'")
)
_LOOSE_LINE = re.compile(r"""\s*([\w -]+?)\s*[=:]\s*((?:"[^"]*"|'[^']*'|[^#])*?)\s*;?\s*(#.*)?""")
_FILE_LINE = re.compile(r'(?im)^\s*(?:\w+_file\s*=\s*"|(?:path|scarps|offsets)\s*=\s*\[?").*')


def plain_key(written: str) -> str:
    return re.sub(r"[\s-]+", "_", written.strip().lower())


def plain_keys(table: Any, place: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(
            f"{place}: is not a table of keys. Start each fault with a line [[fault]]."
        )
    keys = {plain_key(key): value for key, value in table.items()}
    if len(keys) < len(table):
        raise InputError(f"{place}: a key is given twice, in two spellings. Keep one.")
    return keys


def parse_toml(text: str, path: Path, names: Collection[str]) -> dict[str, Any]:
    """TOML, forgiving the slips of those who have not met it, one line at a time.

    A first line that starts with none of the `names` may be a title.
    """
    text = _FILE_LINE.sub(lambda line: re.sub(r"\\+", "/", line[0]), text)
    lines = original = text.split("\n")
    for _ in range(_MAX_REPAIRS):
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except RecursionError:
            raise InputError(f"{path}: brackets are nested too deeply. Check them.") from None
        except ValueError as error:
            found = re.search(r"at line (\d+)", str(error))
            at = int(found[1]) - 1 if found else len(lines) - 1
            repaired = _repaired(
                lines[at], at == 0 and not plain_key(lines[0]).startswith((*names,))
            )
            if repaired == lines[at] or "overwrite" in str(error):
                problem = "is given twice" if "overwrite" in str(error) else "is not understood"
                raise InputError(
                    f"{path}, line {at + 1}: {quoted(original[at].strip())} {problem}. Write each "
                    "setting once, as name = value, and close every bracket and quote."
                ) from None
            lines = [*lines[:at], repaired, *lines[at + 1 :]]
    raise InputError(f"{path}: not a TOML file. Write each setting as name = value.")


def _repaired(line: str, may_be_title: bool) -> str:
    """Plain quotes; else the value as text, for 2,7 and uniform(1, 2); else a title as nothing."""
    if (plain := line.translate(_TYPOGRAPHY)) != line:
        return plain
    found = _LOOSE_LINE.fullmatch(line) if len(line) < 2000 else None
    if not found:
        return "" if may_be_title or line.startswith("```") else line
    key, value = plain_key(found[1]), found[2]
    if not value.startswith(("[", "{", '"', "'")):
        value = json.dumps(value, ensure_ascii=False)
    return f"{key} = {value}"
