"""What the detectors do, on signals whose answer is known on paper."""

import numpy as np
import pytest

import ictus
from ictus.core.binding import run_core
from ictus.core.events import Kind
from ictus.reference import floating
from support import eeg, frames_of, program_for, quiet, recording, tone

pytestmark = quiet


def feature(x, name, rate=256, **options):
    return ictus.detect(recording(x, rate), detectors=[name], **options).features[name]


@pytest.mark.parametrize("rate", [100, 250, 256, 333, 500, 2048])
def test_power_is_half_the_squared_amplitude(rate):
    assert feature(tone(12, 40, 12, rate), "power", rate).values == pytest.approx(800, rel=0.005)


def test_line_length_of_a_sine_is_four_amplitudes_a_cycle():
    assert feature(tone(2, 100, 10), "line-length").values[1:] == pytest.approx(3200, rel=0.001)


def test_a_feature_is_stamped_with_the_end_of_its_window():
    x = tone(12, 1, 30)
    x[20 * 256 :] *= 100
    power = feature(x, "power")
    assert power.time_s.tolist() == list(range(4, 31))
    assert power.time_s[np.argmax(power.values[:, 0] > 1)] == 21


@pytest.mark.parametrize("hz", [50, 50.1, 59.9, 60])
@pytest.mark.parametrize("rate", [200, 250, 256, 400, 500, 512, 1000, 2048])
def test_mains_does_not_reach_the_bands(rate, hz):
    x = eeg(120, 1, rate) * (256 / rate) ** 0.5
    beta, delta = floating.band_powers(x, rate, [(12, 18), (0.5, 3)], 4)
    noisy = feature(x + tone(hz, 1000, 120, rate), "ratio", rate).values
    errors_db = np.abs(10 * np.log10(noisy / floating.smoothed(beta / delta)))
    assert errors_db[4:-1].max() < 0.2  # the first and last windows see the mains switch


def test_mains_does_not_matter_to_psi():
    x = eeg(60, 3)
    x[1, 8:] += x[0, :-8]
    noisy = x + tone(50, 1000, 60) * np.array([[1], [-0.5], [0.2]])
    assert feature(noisy, "psi").values == pytest.approx(feature(x, "psi").values, rel=0.03)


def test_a_difference_of_two_electrodes_does_not_wrap():
    x = tone(12, 8000, 10)
    power = feature([x, -x], "power", channels=["E0-E1"])
    assert power.values == pytest.approx(16000**2 / 2, rel=0.005)


def test_the_leading_channel_has_positive_psi():
    x = eeg(20, 3)
    x[0, 10:] += 2 * x[1, :-10]
    program = program_for(["psi"], report_pairs=True, psi__channels=["E0", "E1", "E2"])
    events = run_core(program, [frames_of(x)])
    follows, *unrelated = events["value"][events["kind"] == Kind.PAIR]
    assert follows < -4
    assert np.abs(unrelated).max() < 2


def bursts(seconds, *spans):
    x = eeg(seconds)[0]
    for start, stop in spans:
        x[start * 256 : stop * 256] += tone(15, 200, stop - start)
    return x


def test_an_alarm_blocks_the_next_for_240_s():
    x = bursts(420, (100, 110), (200, 210), (400, 410))
    alarms = ictus.detect(recording(x), detectors=["ratio"], baseline_s=60).alarms
    assert [alarm.time_s // 10 for alarm in alarms] == [10, 40]


def test_each_channel_has_its_own_baseline():
    x = [bursts(100, (0, 100)), bursts(100, (80, 90))]
    alarms = ictus.detect(recording(x), detectors=["power"], baseline_s=60).alarms
    assert [alarm.channel for alarm in alarms] == ["E1"]


@pytest.mark.parametrize(("level", "cause"), [(0, "flat"), (1e5, "clipped"), (np.nan, "missing")])
def test_a_fault_is_reported_raises_no_alarm_and_is_not_learnt(level, cause):
    x = eeg(200, 2)
    clean = ictus.detect(recording(x), detectors=["power"], baseline_s=100).features["power"]
    x[:, 30 * 256 : 40 * 256] = x[:, 150 * 256 : 160 * 256] = level
    detection = ictus.detect(
        recording(x), detectors=["ratio", "power", "lif", "psi", "line-length"], baseline_s=100
    )
    assert detection.alarms == ()
    assert {(f.onset_s, f.duration_s, f.cause) for f in detection.faults} == {
        (30, 10, cause),
        (150, 10, cause),
    }
    assert detection.features["power"].thresholds[-1] == pytest.approx(
        clean.thresholds[-1], rel=0.15
    )


def test_psi_raises_one_alarm_for_a_lasting_change_and_then_learns_it():
    x = eeg(900, 3)
    x[1:, 300 * 256 :] += 2 * np.array([x[0, 300 * 256 - lag : -lag] for lag in (6, 12)])
    detection = ictus.detect(
        recording(x), detectors=["psi"], baseline_s=200, settings={"psi.relearn_s": 100}
    )
    assert [alarm.time_s for alarm in detection.alarms] == [321]
    assert (detection.features["psi"].states[-10:] == Kind.NORMAL).all()


def test_lif_predict_warns_when_the_spike_rate_keeps_rising():
    x = eeg(300, 4) * np.concatenate([np.ones(150 * 256), np.linspace(1, 4, 150 * 256)])
    settings = {"lif-predict.window_s": 30, "lif-predict.threshold": 40}
    (alarm,) = ictus.detect(recording(x), detectors=["lif-predict"], settings=settings).alarms
    assert 180 < alarm.time_s < 250


def test_a_second_is_flat_even_if_it_begins_with_a_step():
    x = eeg(30)
    x[0, 10 * 256 : 12 * 256] = np.repeat([500, -500], 256)
    faults = ictus.detect(recording(x), detectors=["line-length"]).faults
    assert [(fault.onset_s, fault.duration_s, fault.cause) for fault in faults] == [(10, 2, "flat")]
