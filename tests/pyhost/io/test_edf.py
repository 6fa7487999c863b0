"""EDF and BDF files written field by field, as recorders get them wrong."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import ictus
from support import eeg, quiet, samples_of, tone

DIGITAL = np.rint(eeg(8)[0] * 4).astype("<i2")


def header(signals, records, record_s=1, bdf=False, kind=""):
    def pad(value, size):
        return (value if isinstance(value, bytes) else str(value).encode("latin-1")).ljust(size)

    usual = {
        "label": "C3",
        "a": "",
        "unit": "uV",
        "low": -8192,
        "high": 8191.75,
        "min": -32768,
        "max": 32767,
    }
    signals = [usual | {"b": "", "count": 256, "c": ""} | signal for signal in signals]
    fixed = [
        b"\xffBIOSEMI" if bdf else "0",
        "X F 02-MAY-1951 Zo\xeb_Secret",
        "",
        "01.02.03",
        "04.05.06",
    ]
    fixed += [256 * (len(signals) + 1), kind, records, record_s, len(signals)]
    data = b"".join(map(pad, fixed, (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
    for key, size in zip(signals[0], (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        data += b"".join(pad(signal[key], size) for signal in signals)
    return data


@pytest.fixture
def edf(tmp_path):
    def write(*signals, records=8, name="x.edf", tail=b"", **options):
        body = np.tile(DIGITAL.reshape(8, 256), len(signals)).tobytes()
        (tmp_path / name).write_bytes(header(signals, records, **options) + body + tail)
        return tmp_path / name

    return write


@quiet
@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        ("nV", 1e-3),
        ("uv", 1),
        ("\xb5V", 1),
        ("μV".encode(), 1),
        ("µV".encode(), 1),
        ("microV", 1),
        ("mV", 1e3),
        ("V", 1e6),
    ],
)
def test_units_become_microvolts(edf, unit, scale):
    assert samples_of(ictus.read(edf({"unit": unit})))[0] == pytest.approx(
        DIGITAL / 4 * scale, abs=1e-9 * scale
    )


def test_a_blank_or_unlikely_unit_is_warned_of_and_can_be_overridden(edf):
    with pytest.warns(ictus.IctusWarning, match="no unit"):
        ictus.read(edf({"unit": ""}))
    with pytest.warns(ictus.IctusWarning, match="cannot be EEG"):
        ictus.read(edf({"unit": "V"}))
    assert samples_of(ictus.read(edf({"unit": "V"}), unit="uV"))[0] == pytest.approx(DIGITAL / 4)


@quiet
def test_each_channel_is_scaled_before_they_are_subtracted(edf):
    path = edf({"label": "A"}, {"label": "B", "low": 16384, "high": -16383.5}, name="X.EDF")
    lengths = ictus.detect(ictus.read(path), detectors=["line-length"], channels=["A-B"]).features[
        "line-length"
    ]
    assert lengths.values[-1] == pytest.approx(0.75 * np.abs(np.diff(DIGITAL[-1025:])).sum())


def test_an_unknown_record_count_and_a_cut_off_last_record(edf):
    assert ictus.read(edf({}, records=-1, name="x.unknown")).duration_s == 8
    with pytest.warns(ictus.IctusWarning, match="cut off after 8"):
        assert ictus.read(edf({}, records=9, tail=bytes(100))).duration_s == 8


@quiet
def test_only_channels_in_use_need_be_valid(edf):
    recording = ictus.read(edf({}, {"label": "-", "max": -32768}, {"label": "C4", "low": "?"}))
    with pytest.warns(ictus.IctusWarning, match='"C4" has no usable physical range'):
        assert ictus.detect(recording).config.channels == ("C3",)
    with pytest.raises(ictus.IctusError, match="physical range"):
        ictus.detect(recording, channels=["C4"])


@pytest.mark.parametrize(
    ("signal", "options", "cause"),
    [
        ({}, {"records": 99999999}, "promises"),
        ({"count": 99999999}, {}, "cut off"),
        ({"count": "x"}, {}, "sample count"),
        ({}, {"record_s": 0}, "record duration"),
    ],
)
def test_an_impossible_header_is_refused(edf, signal, options, cause):
    with pytest.raises(ictus.IctusError, match=cause):
        ictus.read(edf(signal, **options))


def test_edf_plus_d_keeps_true_times_and_its_seizure_annotations(tmp_path):
    notes = {
        0: b"+100\x152.5\x14Seizure\x14\0+3\x14no seizure\x14\0",
        5: b"+104\x14sz onset\x14\0+106\x14Sz End\x14\0",
    }
    data = header([{}, {"label": "EDF Annotations", "count": 32}], 8, kind="EDF+D")
    for record, time_s in enumerate([0, 1, 100, 101, 102, 103, 104, 105]):
        data += DIGITAL[256 * record :][:256].tobytes() + (
            b"+%d\x14\x14\0" % time_s + notes.get(record, b"")
        ).ljust(64, b"\0")
    (tmp_path / "d.edf").write_bytes(data)
    with pytest.warns(ictus.IctusWarning, match="too short"):
        detection = ictus.detect(ictus.read(tmp_path / "d.edf"), detectors=["ratio"])
    assert detection.recording.gaps == (ictus.Event(2, 98),)
    assert detection.recording.events == (ictus.Event(100, 2.5), ictus.Event(104, 2))
    assert detection.features["ratio"].time_s.tolist() == [104, 105, 106]


@quiet
@pytest.mark.parametrize("rate", [64, 173.61, 499.5, 5000])
def test_a_rate_that_the_core_cannot_take_is_resampled_without_drift(rate):
    x = tone(12, 40, 700, rate)
    x[round(650 * rate) :] *= 2
    power = ictus.detect(ictus.read(x, rate_hz=rate), detectors=["power"]).features["power"]
    assert power.values[power.time_s <= 650] == pytest.approx(800, rel=0.01)
    assert power.values[power.time_s >= 657] == pytest.approx(3200, rel=0.01)


def test_no_output_repeats_the_patients_name_or_birth_date(cli, edf):
    path = edf({})
    shown = [
        cli("info", path),
        cli("info", path, "--json"),
        cli("detect", path, "-o", "e.tsv", "--features", "f.csv"),
    ]
    cli("stream", path, "--capture", "c.ictus", "--junit", "j.xml")
    texts = [str(each) for each in shown] + [
        each.read_text("latin-1") for each in Path().iterdir() if each != Path("x.edf")
    ]
    assert len(texts) >= 7
    assert not any("Secret" in text or "1951" in text for text in texts)


@quiet
@pytest.mark.parametrize("width", [2, 3], ids=["edf", "bdf"])
def test_the_file_is_read_in_blocks(tmp_path, width):
    path = tmp_path / "long.edf"
    record = np.rint(eeg(1, 23) * 4).astype("<i4").view("u1").reshape(-1, 4)[:, :width].tobytes()
    path.write_bytes(
        header([{"label": f"E{n}"} for n in range(23)], 5000, bdf=width == 3) + record * 5000
    )
    detect, read = ictus.detect, ictus.read  # loaded before the count starts
    tracemalloc.start()
    try:
        detect(read(path), keep_features=False, detectors=["ratio"])
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < path.stat().st_size / 2
