"""The core on real EEG."""

import pytest

import ictus
from ictus.detectors import DETECTORS
from support import quiet

pytestmark = quiet


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("michigan/*", 1),
        ("chbmit/*", 4),
        ("ecog/*", 8),
        ("siena/*baseline", 20),
        ("siena/*seizure", 20),
    ],
)
def test_the_core_is_bit_exact_and_within_tolerance(data, pattern, count):
    paths = sorted(data.glob(f"{pattern}.edf"))
    assert len(paths) == count
    for path in paths:
        recording = ictus.read(path)
        window_s = min(20, int(recording.duration_s))
        names = [name for name in DETECTORS if name != "psi" or window_s >= 8]
        settings = {"psi.window_s": max(window_s, 8)}
        results = ictus.validate(recording, detectors=names[:-1], settings=settings)
        results |= ictus.validate(recording, detectors=names[-1:])  # only eight run at once
        for name, result in results.items():
            assert result.passed, (path.name, name, result)
        assert results["ratio"].errors["compared"] > 0


@pytest.mark.parametrize("name", ["ratio", "lif"])
def test_the_michigan_seizure_raises_the_first_alarm(michigan, name):
    recording = ictus.read(michigan)
    direct = ictus.detect(recording, detectors=[name], baseline_s=120)
    stored = ictus.detect(recording, ictus.calibrate(recording, detectors=[name], baseline_s=120))
    assert 350 <= direct.alarms[0].time_s <= 385
    assert [alarm.time_s for alarm in stored.alarms] == [alarm.time_s for alarm in direct.alarms]


@pytest.mark.parametrize("seizure", [1, 2, 3, 4])
def test_lambda_rises_in_each_ecog_seizure(data, seizure):
    def value(part):
        recording = ictus.read(data / "ecog" / f"sz{seizure}_{part}.edf")
        detection = ictus.detect(recording, detectors=["psi"], settings={"psi.window_s": 10})
        return detection.features["psi"].values.item()

    assert value("seizure") > value("before")
