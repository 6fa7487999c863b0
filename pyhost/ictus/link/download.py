"""Fetches a wearable's journal over its link."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

from ictus.errors import warn
from ictus.firmware.wearable import Wearing, config_from_about
from ictus.link.causes import JOURNAL_FAILS
from ictus.link.line import LinkError
from ictus.link.log import Log, log_of
from ictus.link.wearable import Area, DeviceStatus, RestartedError, WearableLink, connected

_MOST_BYTES = 2**26
_MOST_RESTARTS = 3


def _image(
    link: WearableLink, status: DeviceStatus, progress: Callable[[float], None] | None
) -> bytes:
    """Read the oldest sector first, since the device goes on writing."""
    size, count = status.sector_bytes, status.sector_count
    if not 0 < size * count <= _MOST_BYTES:
        raise LinkError("the device reports a journal that cannot be; its firmware is faulty")
    image, used = bytearray(b"\xff" * size * count), min(status.sequence, count)
    for done, age in enumerate(reversed(range(used)), 1):
        start = (status.newest_sector - age) % count * size
        data = link.read(Area.JOURNAL, start, size if age else min(status.used_bytes, size))
        image[start : start + len(data)] = data
        if progress:
            progress(done / used)
    return bytes(image)


def _download(link: WearableLink, progress: Callable[[float], None] | None) -> Log:
    status, asked = link.status(), datetime.now()
    rate_hz = config_from_about(link.read(Area.ABOUT, 0, status.about_bytes)).rate_hz or 1
    if status.open_faults >> JOURNAL_FAILS & 1:
        warn("The device cannot write to its flash, so the journal lacks what happened lately.")
    running_s = status.frames / rate_hz
    image = _image(link, status, progress)
    return log_of(image, (link.run or 0) + running_s, asked - timedelta(seconds=running_s))


def read_log(
    port: str,
    *,
    baud: int | None = None,
    dtr: bool | None = None,
    timeout_s: float = 5,
    progress: Callable[[float], None] | None = None,
) -> Log:
    """Download a wearable's journal. The device keeps it, and goes on watching meanwhile.

    `progress` is called with the share that has come.
    """
    with connected(port, baud, dtr, timeout_s, Wearing()) as link:
        try:
            for _ in range(_MOST_RESTARTS):
                with suppress(RestartedError):
                    return _download(link, progress)
            raise LinkError("the device keeps restarting. Check its power")
        except LinkError as error:
            raise LinkError(f"On {port}, {error}. The journal is unharmed; try again.") from None
