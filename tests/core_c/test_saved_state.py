import struct
import zlib

import numpy as np
import pytest

import ictus
from ictus.core.binding import Core
from ictus.core.events import Kind, first_difference
from support import EVERY_METHOD, eeg, frames_of, program_for

SETTINGS = {"baseline_s": 40, "psi__window_s": 8, "lif_predict__window_s": 20}
FRAMES = frames_of(eeg(100, 3))


def trained(seconds=50, **more):
    core = Core(program_for(EVERY_METHOD, **SETTINGS, **more).words())
    core.feed(FRAMES[: seconds * 256])
    core.flush()
    return core


@pytest.mark.parametrize("seconds", [20, 50], ids=["while learning", "after it"])
@pytest.mark.parametrize("protected", [False, True])
def test_a_restored_core_goes_on_as_if_there_had_been_a_gap(seconds, protected):
    before = trained(seconds, protected=protected)
    after = Core(program_for(EVERY_METHOD, **SETTINGS, protected=protected).words(), "portable")
    after.restore(before.save())
    before.feed(10**6)
    expected, events = before.feed(FRAMES[50 * 256 :]), after.feed(FRAMES[50 * 256 :])
    events["sample"] += before.now - after.now
    assert not first_difference(events, expected)
    assert (events["kind"] == Kind.LEARNING).any() == (seconds < 40)


def test_the_block_is_little_endian_and_ends_in_zlibs_crc():
    core = Core(program_for(["ratio"], 1).words())
    values = core.feed(FRAMES[: 10 * 256 + 64, :2])["value"]
    block = core.save()
    tag, _, total, count, crc = struct.unpack("<4sIfII", block)
    assert (tag, count, crc) == (b"ICS\1", 7, zlib.crc32(block[:-4]))
    assert total == pytest.approx(values.sum())


def test_any_damaged_byte_or_a_cut_is_refused_and_changes_nothing():
    block, core = trained().save(), trained(20)
    untouched = core.save()
    for at in range(len(block)):
        for bad in (block[:at], block[:at] + bytes([block[at] ^ 1 << at % 8]) + block[at + 1 :]):
            with pytest.raises(ictus.IctusError, match="refuses"):
                core.restore(bad)
    assert core.save() == untouched


@pytest.mark.parametrize(
    "change", [{"ratio__band_hz": "9-15"}, {"rate": 250}, {"lsb_uv": 0.5}, {"adc_bits": 12}]
)
def test_a_block_from_another_configuration_is_refused(change):
    with pytest.raises(ictus.IctusError, match="another configuration"):
        Core(program_for(EVERY_METHOD, **SETTINGS, **change).words()).restore(trained().save())


def test_swapped_channels_are_another_configuration():
    words = program_for(EVERY_METHOD, **SETTINGS).words()
    words[9:11] = np.flip(words[9:11]).copy()
    with pytest.raises(ictus.IctusError, match="another configuration"):
        Core(words).restore(trained().save())
