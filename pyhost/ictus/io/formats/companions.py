"""The other files that a recording's samples and marks lie in."""

from pathlib import Path


def companions_of(path: Path) -> list[Path]:
    """Return the files that reading `path` opens besides it, without reading any sample."""
    beside = (path.with_suffix(suffix) for suffix in (".eeg", ".vmrk", ".fdt"))
    return [each for each in beside if each != path and each.is_file()]
