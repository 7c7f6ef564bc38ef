"""What is wrong with a spec, in words that name the key, the value and the fix."""

import difflib
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

Path = tuple[str, ...]  # from the top of the spec; components are numbered from "1"


class Fault(Exception):
    """A mistake at `path`. `load_spec` adds the file and the line."""

    def __init__(self, path: Path, text: str) -> None:
        super().__init__(text)
        self.path = path


def dotted(path: Path) -> str:
    return ".".join(key if re.fullmatch(r"[\w-]{1,60}", key) else shown(key) for key in path)


def shown(value: Any) -> str:
    """A value as TOML spells it, cut to fit in a message."""
    if isinstance(value, dict):
        return "{...}"
    if isinstance(value, list):
        more = ", ..." if len(value) > 5 else ""
        return f"[{', '.join(map(shown, value[:5]))}{more}]"
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def wrong(path: Path, value: Any, text: str) -> Fault:
    return Fault(path, f"{dotted(path)} = {shown(value)} {text}")


def missing(path: Path, fix: str) -> Fault:
    return Fault(path, f"{dotted(path)} is missing; {fix}")


def listed(words: Iterable[str], last: str = "and") -> str:
    *head, tail = words
    return f"{', '.join(head)} {last} {tail}" if head else tail


def suggestion(word: str, known: Iterable[str]) -> str:
    """A question naming the nearest of `known`, to go before the list of them; empty if none is near."""
    spellings = {each.lower(): each for each in known}
    near = difflib.get_close_matches(word[:100].strip().lower(), spellings, n=1)
    return f"did you mean {spellings[near[0]]}? " if near else ""


def unknown_key(path: Path, value: Any, known: Iterable[str], homes: Mapping[str, str]) -> Fault:
    """`homes` says, for keys that exist elsewhere in a spec, where they go."""
    key, keys = path[-1], list(known)
    subject = dotted(path) if isinstance(value, dict) else f"{dotted(path)} = {shown(value)}"
    if key in homes:
        return Fault(path, f"{subject} is in the wrong place; {key} belongs {homes[key]}")
    advice = suggestion(key, keys)
    return Fault(
        path,
        f"{subject} is an unknown key; {advice}{'The' if advice else 'the'} keys here are {listed(keys)}",
    )


def not_a_number(path: Path, value: Any, *, sweepable: bool = False) -> Fault:
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d+(,\d+)+\s*", value):
        fix = "write it without quotes, with a decimal point and no comma"
    elif isinstance(value, str) and re.fullmatch(r"\s*[-+]?[\d.][\d._eE+-]*\s*", value):
        fix = "write it without quotes"
    elif isinstance(value, list):
        fix = "give one number here" + (", or move the list under [sweep]" if sweepable else "")
    else:
        fix = "write one in digits, such as 200 or 1.5"
    return wrong(path, value, f"is not a number; {fix}")
