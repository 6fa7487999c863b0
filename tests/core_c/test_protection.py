"""What protected detectors do on a living person, with signals whose answer is known on paper."""

import numpy as np
import pytest

import ictus
from ictus.core.binding import run_core
from ictus.core.events import Kind, first_difference
from ictus.reference.bittrue import octaves
from support import eeg, frames_of, program_for, quiet, recording, tone

pytestmark = quiet
RATE = 128
MINUTE = 60 * RATE


def background(minutes, channels=4, seed=0):
    return eeg(60 * minutes, channels, RATE, seed)


def add_seizure(x, at_s, seconds=30, microvolts=60, hz=5):
    x[:, at_s * RATE : (at_s + seconds) * RATE] += tone(hz, microvolts, seconds, RATE)
    return x


def detect(x, **settings):
    return ictus.detect(recording(x, RATE), baseline_s=60, settings=settings)


def alarm_times(x, **settings):
    return [alarm.time_s for alarm in detect(x, **settings).alarms]


def test_the_cores_logarithm_is_within_its_stated_error():
    values = np.geomspace(1e-30, 1e30, 100_001).astype(np.float32)
    q16 = octaves.octaves(values)
    assert np.abs(q16 / 65536 - 127 - np.log2(values, dtype=float)).max() < 0.0002
    assert np.abs(np.log2(octaves.from_octaves(q16), dtype=float) - q16 / 65536 + 127).max() < 3e-4


@pytest.mark.parametrize("gain", [4, 1 / 4])
def test_a_lasting_step_is_learnt_and_a_seizure_15_min_later_is_found(gain):
    x = add_seizure(background(22), 20 * 60)
    x[:, 5 * MINUTE :] *= gain
    *earlier, last = alarm_times(x)
    assert len(earlier) <= (gain > 1)
    assert 1200 < last < 1210


@pytest.mark.parametrize(("gain", "minutes"), [(0.5, 10), (0.25, 30), (0.25, 120)])
def test_waking_from_a_quiet_spell_raises_no_alarm(gain, minutes):
    x = background(minutes + 10)
    x[:, 5 * MINUTE : (5 + minutes) * MINUTE] *= gain
    assert alarm_times(x) == []


def test_a_drift_over_an_hour_raises_no_alarm_unless_the_baseline_is_fixed():
    x = background(60) * np.geomspace(1, 8, 60 * MINUTE)
    assert alarm_times(x) == []
    assert len(alarm_times(x, protected=False)) > 5


def test_a_seizure_that_builds_over_a_minute_is_not_learnt():
    x = background(6)
    x[:, 4 * MINUTE : 5 * MINUTE] += tone(5, 30, 60, RATE) * np.linspace(0, 1, MINUTE)
    (time_s,) = alarm_times(x)
    assert 255 < time_s < 300


@pytest.mark.parametrize("name", ["power", "line-length", "lif"])
def test_each_protected_detector_alarms_once_at_most_on_a_lasting_rise(name):
    x = background(30)
    x[:, 5 * MINUTE :] *= 12 if name == "power" else 4
    plain, protected = (detect(x, detectors=name, protected=on) for on in (False, True))
    assert len(plain.alarms) >= 6
    assert len(protected.alarms) <= 1
    assert (protected.features[name].states[-120:] == Kind.NORMAL).mean() > 0.9


def test_after_a_quiet_spell_a_threshold_is_still_about_half_of_what_it_was():
    x = background(40, 1)
    x[:, 10 * MINUTE :] /= 4
    thresholds = detect(x, detectors="power", protected=True).features["power"].thresholds[:, 0]
    assert thresholds[-1] / thresholds[590] == pytest.approx(0.45, abs=0.1)


def test_a_strong_seizure_is_called_sooner_than_a_weak_one():
    strong, weak = (
        alarm_times(add_seizure(background(4), 120, 60, size))[0] - 120 for size in (100, 16)
    )
    assert strong <= 6.25
    assert weak >= strong + 3


def test_evidence_outlasts_a_pause_that_breaks_a_streak():
    x = background(4)
    for at_s in range(120, 180, 6):
        add_seizure(x, at_s, 4, 60)
    assert len(alarm_times(x, **{"consensus.persist_s": 3})) == 1
    assert alarm_times(x, protected=False) == []


def test_the_onset_and_the_end_are_reported():
    x = add_seizure(background(4), 120, 40)
    (alarm,) = detect(x).alarms
    assert alarm.onset_s == pytest.approx(120, abs=1)
    assert alarm.time_s + alarm.duration_s == pytest.approx(160, abs=1)


def test_an_alarm_ends_when_the_signal_does():
    frames = frames_of(add_seizure(background(2, 3) / [[1], [100], [1]], 100, 20) * [[1], [0], [1]])
    events = run_core(program_for(["consensus"], 2, RATE, baseline_s=60), [frames])
    assert events["kind"][events["kind"] >= Kind.ALARM].tolist() == [8, 5, 9]
    assert events["sample"][-1] == 120 * RATE


def test_a_seizure_that_starts_while_alarms_are_blocked_is_still_called():
    x = add_seizure(add_seizure(background(6), 120, 15), 220, 60)
    first, second = alarm_times(x)
    assert second == first + 120


def test_sensitivity_orders_the_delay():
    x = add_seizure(background(4), 120, 60, 24)
    high, normal, low = (alarm_times(x, sensitivity=s)[0] for s in ("high", "normal", "low"))
    assert high < normal < low


def test_protected_psi_gathers_evidence_and_reports_an_end():
    x = background(12, 3)
    led = slice(5 * MINUTE, 7 * MINUTE)
    x[1:, led] += 2 * np.array([np.roll(x[0], lag)[led] for lag in (3, 6)])
    (alarm,) = ictus.detect(
        recording(x, RATE), detectors=["psi"], baseline_s=200, settings={"protected": True}
    ).alarms
    assert (alarm.onset_s, alarm.time_s + alarm.duration_s) == (300, 420)


def blinks(seconds, every_s):
    t = np.arange(seconds * RATE) / RATE
    return 400 * np.exp(-(((t % every_s - every_s / 2) / 0.06) ** 2))


@pytest.mark.parametrize("every_s", [0.9, 1.3, 2.1])
def test_a_run_of_blinks_raises_no_alarm(every_s):
    x = background(4)
    x[:, 2 * MINUTE : 3 * MINUTE] += blinks(60, every_s)
    assert alarm_times(x) == []


@pytest.mark.parametrize("hz", [2.5, 3, 4])
def test_spikes_and_waves_are_not_taken_for_blinks(hz):
    t = np.arange(20 * RATE) / RATE
    x = background(4)
    spikes = 200 * np.exp(-(((t % (1 / hz) - 0.05) / 0.015) ** 2))
    x[:, 2 * MINUTE :][:, : len(t)] += spikes - 150 * np.sin(2 * np.pi * hz * t + 2)
    assert 120 < alarm_times(x)[0] < 130


def test_one_moving_electrode_of_a_chain_raises_no_alarm():
    x = background(4, 7)
    add_seizure(x[3:4], 120)
    chain = [f"E{n}-E{n + 1}" for n in range(6)]
    assert alarm_times(x, channels=chain) == []
    assert len(alarm_times(x, channels=chain, **{"consensus.agreeing": 2})) == 1


@pytest.mark.parametrize("fault", ["flat", "railed", "deaf", "flat from the start"])
def test_one_bad_electrode_does_not_silence_two_channels(fault):
    x = add_seizure(background(4, 2), 150)
    start = 0 if "start" in fault else 90 * RATE
    x[1, start:] = {"railed": np.inf, "deaf": background(4, 1, 9)[0, start:]}.get(fault, 0)
    assert 150 < alarm_times(x)[0] < 160


def test_a_channel_that_was_dead_in_calibration_joins_in_later():
    with pytest.warns(ictus.IctusWarning, match="no baseline on E1.*once the signal is sound"):
        config = ictus.calibrate(recording(background(1, 2) * [[1], [0]], RATE))
    states = ictus.detect(recording(background(3, 2), RATE), config).features["consensus"].states
    assert (states == Kind.LEARNING).sum(axis=0).tolist() == [0, 120]


@pytest.mark.parametrize("channels", [["E0"], ["E1-E0"]])
def test_clipping_inside_the_adcs_range_is_a_fault(channels):
    x = add_seizure(background(4, 2) * [[1], [0.2]], 120, 30, 400)
    x[0] = x[0].clip(-125, 125)
    detection = detect(x, channels=channels)
    assert detection.alarms == ()
    assert [(f.onset_s, f.duration_s, f.cause) for f in detection.faults] == [(120, 30, "clipped")]
    assert detect(x, channels=channels, protected=False).faults == ()


@pytest.mark.parametrize("hz", [3, 5, 8, 10.3])
def test_a_test_tone_is_not_taken_for_clipping(hz):
    assert detect(tone(hz, 100, 120, RATE)).faults == ()


def with_losses(x, lost_s, every_s):
    return np.where(np.arange(x.shape[1]) / RATE % every_s >= every_s - lost_s, np.nan, x)


@pytest.mark.parametrize("name", ["consensus", "power"])
def test_short_losses_are_bridged_and_counted(name):
    x = add_seizure(background(4), 120, 30, 200, 5 if name == "consensus" else 12)
    whole, lossy = (
        detect(y[:, :-MINUTE], detectors=name) for y in (x, with_losses(x, 2 / RATE, 3))
    )
    assert [a.time_s for a in lossy.alarms] == [a.time_s for a in whole.alarms] != []
    assert (lossy.bridged_losses, lossy.bridged_s, lossy.faults) == (59, 118 / RATE, ())


def test_a_bridged_loss_does_not_move_the_offset():
    x = background(3, 1) + np.linspace(0, 3000, 3 * MINUTE)
    whole, lossy = (
        detect(y, detectors="line-length").features["line-length"].values
        for y in (x, with_losses(x, 1 / RATE, 20))
    )
    assert lossy == pytest.approx(whole[: len(lossy)], rel=0.01)


def test_a_bridged_loss_equals_the_last_frame_repeated():
    frames, program = frames_of(eeg(30, 3)), program_for(["ratio", "lif", "psi"], psi__window_s=8)
    filled = frames.copy()
    filled[2540:2600] = frames[2539]
    events = run_core(program, [frames[:2540], 60, frames[2600:]])
    (bridged,) = events[events["kind"] == Kind.BRIDGED]
    assert (bridged["sample"], bridged["value"]) == (2540, 60)
    assert not first_difference(events[events["kind"] != Kind.BRIDGED], run_core(program, [filled]))


def test_no_more_than_a_quarter_of_a_second_is_bridged():
    frames, program = frames_of(eeg(4, 3)), program_for(["ratio"])

    def kinds(*pieces):
        events = run_core(program, [frames[:260], *pieces])
        return events["kind"][events["kind"] >= Kind.QUALITY].tolist()

    assert kinds(64) == [Kind.BRIDGED]
    assert kinds(65) == [Kind.QUALITY] * 2
    assert kinds(40, frames[:9], 25) == [Kind.BRIDGED, Kind.QUALITY, Kind.QUALITY]
    assert kinds(40, frames[:220], 64) == [Kind.BRIDGED] * 2


def test_evidence_outlasts_gaps_that_are_too_long_to_bridge():
    x = add_seizure(background(4), 120, 60)
    x[:, 100 * RATE :] = with_losses(x, 0.5, 5)[:, 100 * RATE :]
    assert 120 < alarm_times(x)[0] < 140


def test_losses_that_blind_a_detector_are_named_as_the_cause():
    with pytest.warns(ictus.IctusWarning, match="lost too often.*bridge_ms"):
        detect(with_losses(background(4), 0.02, 3), bridge_ms=0, detectors="ratio")


def test_eight_detectors_say_that_they_cannot_bridge():
    names = "consensus,ratio,ratio-mono,power,lif,lif-predict,psi,line-length"
    with pytest.warns(ictus.IctusWarning, match="no loss can be bridged"):
        detect(with_losses(background(4), 0.02, 50), detectors=names)
