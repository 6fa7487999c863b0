"""Tells the events files that Ictus wrote from labels, which have the same form."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from ictus.files import write_text


def sidecar_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.ictus.json")


def _digest(path: Path) -> str:
    """Line endings do not count, as Git may change them."""
    return hashlib.sha256(path.read_bytes().replace(b"\r", b"")).hexdigest()


def mark_as_alarms(path: Path) -> None:
    about = {"holds": "alarms of Ictus, not labels", "sha256": _digest(path)}
    write_text(sidecar_of(path), json.dumps(about, indent=2) + "\n")


def holds_alarms(path: Path) -> bool:
    """A file that someone has edited since counts as their labels."""
    with suppress(OSError, ValueError, TypeError, LookupError):
        return bool(json.loads(sidecar_of(path).read_bytes())["sha256"] == _digest(path))
    return False
