"""The text of patient.toml."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import tomli_w

from ictus.errors import IctusError

FORMAT = 1


def parse(text: str, path: str) -> dict[str, Any]:
    """Return a file's settings by their dotted names."""
    try:
        document = tomllib.loads(text.replace("\u00a0=", " =").replace("=\u00a0", "= "))
    except tomllib.TOMLDecodeError as error:
        raise IctusError(
            f"{path} is not valid TOML: {error}. Names need quotes, and decimals a point."
        ) from None
    values: dict[str, Any] = {}
    for key, value in document.items():
        inner = value.items() if isinstance(value, dict) else [("", value)]
        for name, entry in inner:
            dotted = f"{key}.{name}".strip(". ").lower()
            if dotted in values:
                raise IctusError(f"{path} sets {dotted} twice. Remove one.")
            values[dotted] = entry
    if str(version := values.pop("format", FORMAT)).strip() != str(FORMAT):
        raise IctusError(f"{path} has format {version!r}; this Ictus reads {FORMAT}. Upgrade it.")
    return values


def _line(key: str, value: Any) -> str:
    if isinstance(value, tuple):
        items = [_line("x", item).removeprefix("x = ") for item in value]
        if len(joined := ", ".join(items)) < 80:
            return f"{key} = [{joined}]"
        rows = (", ".join(items[start : start + 8]) for start in range(0, len(items), 8))
        return f"{key} = [\n" + "".join(f"    {row},\n" for row in rows) + "]"
    return tomli_w.dumps({key: value}).rstrip("\n")


def _table(name: str, holder: Any) -> Iterator[str]:
    tables: list[str] = []
    for declared in filter(lambda entry: entry.metadata, fields(holder)):
        value, comment = getattr(holder, declared.name), f"# {declared.metadata['text']}"
        if not isinstance(value, Mapping):
            yield comment
            yield f"# {declared.name} =" if value in (None, ()) else _line(declared.name, value)
        elif value:
            tables += ["", f"{comment}, in {holder.unit}", f"[{name}.{declared.name}]"]
            tables += [_line(key, entry) for key, entry in value.items()]
    yield from tables


def render(config: Any, tables: Mapping[str, Any]) -> str:
    lines = ["# Ictus settings. Edit freely; calibrate again after changing a band or a window."]
    lines += [f"format = {FORMAT}", "", *_table("", config)]
    for name, settings in tables.items():
        lines += ["", f"[{name}]", *_table(name, settings)]
    return "\n".join(lines) + "\n"
