"""The default detector, on the measure of docs/scoring.md."""

import numpy as np

import detectors
import ictus
from ictus_sim import synthetic_patient
from support import eeg, quiet, recording, tone

pytestmark = quiet


def test_it_hits_17_of_sienas_20_seizures_with_at_most_one_false_alarm(data):
    hits, false = np.sum(list(detectors.siena(data, "consensus", {}).values()), axis=0)
    assert hits >= 17
    assert false <= 1


def test_it_finds_the_michigan_seizure_and_nothing_before(michigan):
    assert 335 <= ictus.detect(ictus.read(michigan)).alarms[0].time_s <= 375


def test_it_is_silent_on_blinks_and_clenching(data):
    detection = ictus.detect(ictus.read(next(data.glob("formats/openbci/*v6*"))))
    assert detection.armed_s["consensus"] > 60
    assert detection.alarms == ()


def test_it_is_silent_on_a_synthetic_day_with_artefacts():
    detection = ictus.detect(synthetic_patient(86400, [], rate_hz=128), keep_features=False)
    assert (detection.armed_s["consensus"], detection.alarms) == (84600, ())


def alarms_for(added, channels=2):
    x = eeg(100, 4)
    x[:channels, 60 * 256 :][:, : len(added)] += added
    detection = ictus.detect(recording(x), baseline_s=50)
    return [alarm.time_s for alarm in detection.alarms], detection.features["consensus"].states


def test_it_warns_and_then_alarms_on_ten_seconds_of_rhythm_on_two_channels():
    alarms, states = alarms_for(tone(5, 100, 30))
    assert alarms == [70.25]
    assert [ictus.Features.STATES[n] for n in states[[58, 59, 67, 68], 0]] == [
        "normal",
        "warning",
        "warning",
        "above",
    ]


def test_it_ignores_a_short_rhythm_one_channel_slow_waves_and_muscle():
    rhythm = tone(5, 60, 30)
    assert alarms_for(rhythm)[0]
    assert alarms_for(rhythm[: 7 * 256])[0] == []
    assert alarms_for(rhythm, channels=1)[0] == []
    assert alarms_for(rhythm + tone(1, 900, 30))[0] == []
    assert alarms_for(rhythm + tone(22, 600, 30))[0] == []


def test_one_channel_is_enough_where_there_is_no_other():
    x = eeg(100)
    x[0, 60 * 256 : 90 * 256] += tone(5, 100, 30)
    assert [alarm.time_s for alarm in ictus.detect(recording(x), baseline_s=50).alarms] == [70.25]
