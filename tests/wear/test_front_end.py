"""The ADS1299 driver and the 24-to-16-bit stage, against the model of the chip."""

import numpy as np
import pytest

import ictus
from support import write_edf
from wearing import (
    RATE,
    as_recording,
    calibrated,
    edges,
    faults,
    is_high,
    learning,
    logged,
    person,
    worn,
)


def clip(device, tmp_path):
    """Return the journal's EEG as [electrode, sample] microvolts, and its first sample."""
    (path,) = logged(device).write_clips(tmp_path / "clips.edf")
    found = ictus.read(path)
    (span,), rate = found._spans, device.wearable.program.rate_hz
    first, stop = round(span.onset_s * rate), round(span.end_s * rate)
    return found._source.read(range(len(found.channels)), first, stop).T, first


@pytest.mark.parametrize(
    ("rate", "changes"),
    [
        (250, {}),
        (500, {"front_end__gain": 1, "front_end__wiring": "srb2", "front_end__inputs": [8, 2, 5]}),
        (1000, {"front_end__gain": 8, "front_end__chip": "ads1299-4", "front_end__bias": False}),
        (
            250,
            {"front_end__gain": 12, "front_end__chip": "ads1299-6", "front_end__wiring": "pairs"},
        ),
        (2000, {"front_end__gain": 4, "front_end__self_test": False, "front_end__lead_off": False}),
    ],
)
def test_microvolts_arrive_as_microvolts_and_the_chip_refuses_nothing(rate, changes, tmp_path):
    config, x = calibrated(rate, journal__after_s=1, **changes), person(16, [(6, 10)], rate)
    device = worn(config, x, offset_mv=0.9 * 4500 / config["front_end.gain"])
    device.run(16)
    assert (device.get("refusals"), faults(device)) == (0, [])
    got, first = clip(device, tmp_path)
    assert (first, got.shape[1] > 8 * rate) == (0, True)
    error = np.diff(got) - np.diff(x[:, : got.shape[1]])
    assert np.abs(error).max() < 2.5 * config.lsb_uv
    assert device.get("biased") == (
        sum(1 << n - 1 for n in device.wearable.inputs) * config["front_end.bias"]
    )


@pytest.mark.parametrize("clock_hz", [1.5e6, 2.25e6])
def test_the_bus_keeps_the_data_sheets_times_at_either_end_of_its_clock_range(clock_hz):
    device = worn(calibrated(), person(10))
    device.set(clock_hz=clock_hz)
    device.power_up()
    device.run(5)
    assert (device.get("refusals"), device.get("played") > RATE) == (0, True)


def test_the_scale_is_the_data_sheets_and_no_finer_than_a_quarter_microvolt():
    scales = {gain: learning(front_end__gain=gain).lsb_uv for gain in (1, 8, 24)}
    assert scales == pytest.approx({1: 0.53644, 8: 0.06706 * 4, 24: 0.022352 * 16}, rel=1e-4)


def test_the_test_signal_is_a_square_wave_of_the_data_sheets_size(cli):
    learning(front_end__signal="test").save("p.toml")
    write_edf("x.edf", person(24), ["A", "B", "C"], RATE)
    cli(
        "monitor",
        "--port",
        "sim://?flash=f",
        "--play",
        "x.edf",
        "--config",
        "p.toml",
        "--record",
        "r.edf",
    )
    seen = ictus.read("r.edf")._source.read([0], 0, 20 * RATE)[:, 0]
    steps = np.flatnonzero(np.abs(np.diff(seen)) > 100)
    assert np.abs(np.diff(seen)[steps]) == pytest.approx(2 * 1875, rel=0.01)
    assert set(np.diff(steps)) == {128}


TROUBLES = {
    "a lead is off": ({"leads_off": 2}, {"leads_off": 0}),
    "the front end is silent": ({"stopped": 1}, {"stopped": 0}),
    "frames are damaged": ({"damage": 0.003}, {"damage": 0}),
    "frames are missed": ({"hidden_edges": 7}, {}),
    "the front end loses its settings": ({"upset": 6}, {}),
    "the front end runs at the wrong rate": ({"clock_hz": 2.22e6}, {"clock_hz": 2.048e6}),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("cause", TROUBLES)
def test_each_trouble_is_named_and_then_a_seizure_is_still_found(cause, seed):
    device, (trouble, cure) = worn(calibrated(), person(45, [(30, 15)], seed=seed)), TROUBLES[cause]
    began = 6 + np.random.default_rng(seed).random()
    device.run(began)
    device.set(seed=seed, **trouble)
    device.run(4)
    device.set(**cure)
    device.run(5)
    assert is_high(device, "watching")
    device.run(28)
    first, *others = faults(device)
    assert first.cause.startswith(cause)
    assert first.onset_s == pytest.approx(began, abs=1)
    assert first.channel == ("B" if "lead" in cause else "")
    assert not [other for other in others if "channel is flat" not in other.cause]
    (alarm,) = logged(device).alarms
    assert 30 < alarm.time_s < 42


def test_no_damaged_frame_reaches_the_core(tmp_path):
    x = person(16, [(6, 10)])
    device = worn(calibrated(journal__after_s=1), x)
    device.run(1)
    device.set(damage=0.001)
    device.run(15)
    (path,) = logged(device).write_clips(tmp_path / "clips.edf")
    found = ictus.read(path)
    assert len(found.gaps) > 50
    for span in found._spans:
        first, stop = round(span.onset_s * RATE), round(span.end_s * RATE)
        assert (
            np.abs(np.diff(found._source.read([0, 1, 2], first, stop).T - x[:, first:stop])).max(
                initial=0
            )
            < 1
        )


def test_the_watching_pin_is_low_while_the_chip_is_silent():
    device = worn(calibrated(), person(20))
    device.run(6)
    device.set(stopped=1)
    stopped_s = device.seconds
    device.run(3)
    assert edges(device, "watching", 0) - stopped_s == pytest.approx([0.25], abs=0.02)


@pytest.mark.parametrize(
    ("knobs", "cause"),
    [
        ({"stopped": 1}, "the front end is silent"),
        ({"inputs": 4}, "the front end is not the chip"),
        ({"dead_inputs": 4}, "the front end fails its self-test"),
        ({"damage": 1}, "the front end is not the chip"),
    ],
)
def test_a_chip_that_is_wrong_from_the_start_is_never_watched(knobs, cause):
    device = worn(calibrated(), person(20))
    device.set(**knobs)
    device.power_up()
    device.run(8)
    assert not len(edges(device, "watching"))
    assert any(fault.cause.startswith(cause) for fault in faults(device))
    assert logged(device).watched_s == 0


def test_a_loose_lead_leaves_the_bias_and_a_loose_reference_names_all():
    device = worn(calibrated(), person(30))
    device.run(3)
    device.set(leads_off=1)
    device.run(3)
    assert (device.get("biased"), is_high(device, "watching")) == (0b110, True)
    device.set(leads_off=256)
    device.run(3)
    assert not is_high(device, "watching")
    device.set(leads_off=0)
    device.run(15)
    assert device.get("biased") == 0b111
    assert [(fault.cause, fault.channel) for fault in faults(device)] == [
        ("a lead is off", "A,B,C")
    ]


def test_an_electrode_that_jumps_by_50_mv_is_back_in_seconds_with_no_alarm():
    x = person(30)
    x[1, 10 * RATE :] += 50_000
    device = worn(calibrated(), x)
    device.run(29)
    (fault,) = faults(device)
    assert (fault.cause, fault.channel, fault.onset_s) == ("an input is at its rail", "B", 10)
    assert fault.duration_s < 0.7
    assert not logged(device).alarms
    assert edges(device, "watching")[-1] < 16


@pytest.mark.parametrize("rate", [250, 1000])
def test_one_sample_at_the_rail_reaches_the_core_wherever_it_falls(rate):
    x, seconds = person(70, rate=rate), range(5, 69, 8)
    for n, second in enumerate(seconds):
        x[0, second * rate + rate // 2 + n] = 50_000
    with pytest.warns(ictus.IctusWarning):
        found = ictus.detect(as_recording(x, rate), calibrated(rate))
    assert [(fault.cause, fault.channel, int(fault.onset_s)) for fault in found.faults] == [
        ("clipped", "A-B", second) for second in seconds
    ]


def test_detect_says_that_an_offset_is_beyond_the_gain():
    x = person(30) + np.array([[200_000], [0], [0]])
    assert ictus.detect(as_recording(x), calibrated(front_end__gain=12)).clipped_samples == 0
    with pytest.warns(ictus.IctusWarning) as said:
        found = ictus.detect(as_recording(x), calibrated(front_end__gain=24))
    assert found.clipped_samples == 30 * RATE
    assert any("187.5 mV. A lower front_end.gain" in str(each.message) for each in said)


def test_validate_runs_the_stage_and_stays_in_tolerance():
    x = person(60, [(40, 15)]) + np.array([[150_000], [-90_000], [0]])
    result = ictus.validate(as_recording(x), learning(detectors=["consensus", "ratio"]))
    assert all(each.bit_exact and each.within_tolerance for each in result.values())


@pytest.mark.parametrize(("stall_s", "lost_s"), [(0.55, 0), (2, 1.4)])
def test_a_stalled_main_loop_loses_only_what_the_queue_cannot_hold(stall_s, lost_s):
    device = worn(calibrated(), person(30))
    device.run(6)
    device.is_stalled = True
    device.run(stall_s)
    device.is_stalled = False
    device.run(15)
    assert is_high(device, "watching")
    assert [
        (fault.cause, pytest.approx(fault.duration_s, abs=0.02)) for fault in faults(device)
    ] == [("the main loop is too late for the frames", lost_s)] * bool(lost_s)


def test_a_main_loop_that_hangs_is_reset_and_watches_again():
    device = worn(learning(), person(60))
    device.run(30)
    device.is_stalled = True
    device.run(4.1)
    device.is_stalled = False
    device.run(6)
    assert "watchdog reset it, with what it had learnt" in logged(device).starts[1][1]
    assert edges(device, "watching")[-1] < 34 + 5
    assert device.get("refusals") == 0
