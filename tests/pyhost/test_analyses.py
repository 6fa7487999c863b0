import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from unittest import mock

import mne
import mne_connectivity
import numpy as np
import pytest
from MFDFA import MFDFA
from scipy import linalg, signal, special

import analyses
import ictus
from ictus.analysis.bands import band_passed, phasors
from ictus.analysis.fluctuation import dfa_exponents
from ictus.analysis.synchrony import Synchrony
from ictus.io.channels.positions import scalp_position
from ictus.report.analyses import localization_sections
from ictus_sim import synthetic_patient
from support import eeg, quiet, recording, tone

pytestmark = quiet
SEEDS = range(20)


def with_driver(seed, strength, count=10):
    x, driver = eeg(60, count, 128, seed), seed % count
    for lag, follower in enumerate(
        np.random.default_rng(seed).permutation(np.delete(range(count), driver))[:4], 2
    ):
        x[follower, lag:] += strength * x[driver, :-lag]
    return recording(x, 128), f"E{driver}"


def with_focus(seed, strength):
    """Around the focus, a shared gamma source waxes and wanes over seconds."""
    rng, x = np.random.default_rng(seed), eeg(60, 36, 250, seed)
    focus = rng.integers(1, 5, 2)
    distances = np.linalg.norm(np.argwhere(np.ones((6, 6))) - focus, axis=1)
    envelope = signal.lfilter([1], [1, -0.9995], rng.normal(size=15000))
    envelope = np.exp((envelope - envelope.mean()) / envelope.std() / 1.5)
    x += strength * np.exp(-(distances[:, None] ** 2) / 1.5) * envelope * tone(40, 1, 60, 250)
    return recording(x, 250), f"E{6 * focus[0] + focus[1]}"


def test_a_planted_driver_comes_first():
    assert (
        sum(
            ictus.flow(source).ranking[0] == driver
            for source, driver in (with_driver(s, 1.5) for s in SEEDS)
        )
        >= 18
    )


def test_a_planted_focus_is_in_the_top_three():
    cases = (with_focus(seed, 3) for seed in SEEDS)
    assert (
        sum(focus in ictus.localize(source, grid=(6, 6)).ranking[:3] for source, focus in cases)
        >= 18
    )


def test_with_nothing_planted_no_channel_is_favoured():
    flows = Counter(ictus.flow(with_driver(seed, 0)[0]).ranking[0] for seed in range(40))
    foci = Counter(ictus.localize(with_focus(seed, 0)[0], grid=(6, 6)).ranking[0] for seed in SEEDS)
    # By chance, a count would pass these limits less than once in a hundred.
    assert max(flows.values()) <= 11
    assert max(foci.values()) <= 5


def test_flow_lines_seizures_up_and_finds_the_synthetic_patients_focus():
    found = ictus.flow(
        synthetic_patient(900, [(200.5, 70), (603, 70)]), settings={"montage": "as-is"}
    )
    assert (found.ranking[0], found.seizures, found.time_s[0], found.time_s[-1]) == (
        "T7",
        2,
        -60,
        180,
    )
    assert np.abs(found.psi_during).sum() > 10 * np.abs(found.psi_before).sum()
    assert found.mean_outflow.sum() == pytest.approx(0, abs=1e-6)


def test_tiles_of_a_wide_array_give_the_cores_own_lambda():
    source = with_driver(3, 1.5, 70)[0]
    lambdas = ictus.detect(source, detectors=["psi"]).features["psi"].values[:, 0]
    assert ictus.flow(source).strength.sum(axis=1) == pytest.approx(lambdas)


def test_psi_grows_with_the_window_as_in_the_papers_table():
    short, long = (analyses.shifted_psi(window_s, 80) for window_s in (20, 60))
    assert 1.5 < long[:, 0, 0].mean() / short[:, 0, 0].mean() < 2.3  # the paper has 1.9
    assert abs(short[:, 0, 1].mean()) < 0.25
    assert 0.3 < np.abs(np.diff(short[:, :, 1])).mean() < 0.8  # the paper has 0.55


def indices_of(turns, pdi="absolute"):
    """Return PLV, PLI, PLM and PDI of one window with this phase difference."""
    unit = np.exp(1j * np.array([turns, np.zeros(len(turns))]))
    return Synchrony(2 * len(turns), len(turns), 1, pdi).channel_means(unit)[:, :, 0]


def test_the_indices_equal_their_closed_forms():
    within_1_hz = 2 / np.pi * (special.sici(np.pi)[0] - 2 / np.pi)
    assert indices_of(np.full(128, -0.7))[:, 0] == pytest.approx(
        [1, 1, within_1_hz, 0.7], rel=0.025
    )
    assert indices_of(np.zeros(128))[:2, 0].tolist() == [1, 0]
    drifting = indices_of(2 * np.pi * (np.arange(128) + 0.5) / 128)[:, 0]
    assert drifting[[0, 1, 3]] == pytest.approx([0, 0, np.pi / 2], abs=1e-6)
    assert indices_of(np.full(128, -0.7), "signed")[3] == pytest.approx([-0.7, 0.7])
    assert indices_of(np.linspace(0, 20, 128), "unwrapped")[3, 0] == pytest.approx(10)


def test_plm_is_the_share_of_a_padded_spectrum():
    turns = np.cumsum(np.random.default_rng(0).normal(0, 0.2, 128))
    energy = np.abs(np.fft.fft(np.exp(1j * turns), 512)) ** 2
    assert indices_of(turns)[2, 0] == pytest.approx(
        energy[[-2, -1, 0, 1, 2]] @ [0.5, 1, 1, 1, 0.5] / energy.sum()
    )


def test_plv_and_pli_equal_mne_connectivitys_on_the_same_phases():
    x = eeg(20, 2, 128)
    x[1, 3:] += x[0, :-3]
    options = {
        "method": ["plv", "pli"],
        "indices": ([0], [1]),
        "sfreq": 128,
        "n_cycles": 5,
        "mode": "cwt_morlet",
    }
    theirs = mne_connectivity.spectral_connectivity_time(x[None], [5.0], verbose="error", **options)
    analytic = mne.time_frequency.tfr_array_morlet(x[None], 128, [5.0], 5, verbose="error")[0, :, 0]
    ours = Synchrony(128, 2560, 0.1, "absolute").channel_means(analytic / np.abs(analytic))
    assert ours[:2, 0, 0] == pytest.approx([each.get_data().item() for each in theirs], abs=2e-3)


def test_the_filter_shifts_no_phase():
    x = tone(5, 10, 20) + tone(12, 50, 20)
    turns = phasors(band_passed(x[None], 256, (4, 6)))[0] * np.exp(
        -2j * np.pi * 5 * np.arange(5120) / 256
    )
    assert np.angle(turns[768:-768]) == pytest.approx(-np.pi / 2, abs=0.02)


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
def test_dfa_gives_the_hurst_exponent_as_an_outside_package_does(hurst):
    lags, windows = np.arange(2048), np.array([16, 24, 32, 48, 64, 96, 128, 192])
    covariance = (np.abs(lags - 1) ** (2 * hurst) + (lags + 1) ** (2 * hurst)) / 2 - lags ** (
        2 * hurst
    )
    noise = np.random.default_rng(0).normal(size=(30, 2048)) @ linalg.cholesky(
        linalg.toeplitz(covariance)
    )
    theirs = [
        np.polyfit(np.log(windows), np.log(MFDFA(row, windows)[1][:, 0]), 1)[0] for row in noise
    ]
    assert dfa_exponents(noise, windows).mean() == pytest.approx(hurst, abs=0.03)
    assert dfa_exponents(noise, windows).mean() == pytest.approx(np.mean(theirs), abs=0.03)


def test_phase_finds_a_change_at_labelled_onsets():
    x = eeg(200, 5)
    onsets = [20, 60, 100, 140, 180]
    for onset in onsets:
        x[:, onset * 256 : (onset + 17) * 256] += tone(5, 200, 17)
    found = ictus.phase(ictus.read(x, rate_hz=256, events=[ictus.Event(t, 17) for t in onsets]))
    assert found.during["plv"][:, 1].min() > 0.99
    # Five ranks wholly apart from five give H = 75 / 11.
    assert found.p_values["pdi"] == pytest.approx(special.chdtrc(1, 75 / 11))


def test_phase_takes_before_and_during_as_separate_files(cli, data):
    pairs = [
        (data / f"siena/PN00-{n}_seizure.edf", "--before", data / f"siena/PN00-{n}_baseline.edf")
        for n in (1, 2)
    ]
    summary = json.loads(
        cli("analyze", "phase", *sum(pairs, ()), "--json", "--report", "r.html").out
    )
    assert [len(summary["indices"]["pdi"][side]["spread"]) for side in ("before", "during")] == [
        2,
        2,
    ]
    assert Path("r.html").read_text("utf-8").count("<img") == 2
    assert "PLM" in cli("analyze", "phase", pairs[0][0], "--stop", 10, "--report", "r.html").out


def test_evaluate_scores_mean_phase_coherence(cli):
    x = eeg(900, 2, 128)
    x[1] += 3 * x[0] * (np.abs(np.arange(900 * 128) / 128 - 730) > 30)
    x[:, 500 * 128 : 520 * 128] = 0
    np.save("x.npy", x)
    Path("x_events.tsv").write_text("onset\tduration\n700\t60\n")
    arguments = ["x.npy", "--rate", 128, "--detector", "mpc"]
    score = json.loads(cli("evaluate", *arguments, "--channels", "ch1-ch2", "--json").out)[
        "overall"
    ]["mpc"]
    assert (score["detected"], score["false_alarms"]) == (1, 0)
    assert "evaluate" in cli("detect", *arguments, status=2).err


def test_positions_lie_near_mnes():
    theirs = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    for label in ("Fp1", "F7", "F3", "Fz", "C4", "T8", "P3", "O2", "FC5", "CP2"):
        x, y, z = theirs[label] / np.linalg.norm(theirs[label])
        flat = np.array([x, y]) / np.hypot(x, y) * np.arccos(z) / np.radians(92)
        assert scalp_position(label) == pytest.approx(flat, abs=0.09)


def test_the_maps_peak_is_the_first_of_the_ranking_even_in_a_tie():
    found = ictus.localize(synthetic_patient(60, []))
    tied = replace(found, synchrony_exponents=np.zeros(19), ranking=found.channels[::-1])
    with mock.patch("ictus.report.analyses.picture") as picture:
        list(localization_sections(tied))
    assert picture.call_args[0][0].axes[0].get_title().endswith("peak at O2")


def test_positions_come_from_a_table_or_a_montage_and_noisy_channels_are_replaced(cli):
    x = eeg(60, 9, 250)
    x[2] *= 30
    x[5] = 0
    np.save("sub-1_ieeg.npy", x)
    table = "name\tx\ty\tz\n" + "".join(f"CH{n + 1}\t{n % 3}\t{n // 3}\tn/a\n" for n in range(9))
    Path("sub-1_electrodes.tsv").write_text(table)
    found = json.loads(
        cli(
            "analyze", "localize", "sub-1_ieeg.npy", "--rate", 250, "--json", "--report", "r.html"
        ).out
    )
    assert (found["replaced"], found["positions"][5]) == (["ch3", "ch6"], [2, 1])
    source = recording(x, 250, [f"E{n}" for n in range(1, 10)])
    assert len(ictus.localize(source, positions="GSN-HydroCel-256").ranking) == 9


def test_the_best_channels_go_into_the_patients_file(cli):
    np.save("x.npy", with_driver(3, 1.5)[0]._source.read(range(10), 0, 60 * 128))
    cli("calibrate", "x.npy", "--rate", 128, "--set", "consensus.k=9", "-o", "p.toml")
    assert (
        "Strongest"
        in cli(
            "analyze",
            "flow",
            "x.npy",
            "--rate",
            128,
            "-o",
            "p.toml",
            "--best",
            2,
            "--report",
            "r.html",
        ).out
    )
    config = ictus.Config.load("p.toml")
    assert (config.channels[0], len(config.channels), config["consensus.k"]) == ("ch4", 2, 9)
    assert "Baseline: stored" in cli("detect", "x.npy", "--rate", 128, "--config", "p.toml").out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["localize", "--rate", 100, "--grid", "3x3"], "too low a rate"),
        (["localize", "--rate", 250, "--grid", "3x3"], "too short"),
        (["localize", "--rate", 120], "--positions or --grid"),
        (["localize", "--rate", 120, "--grid", "8x8"], "64 places"),
        (["localize", "--rate", 120, "--positions", "nowhere"], "nowhere"),
        (["phase", "--rate", 100, "--band", "40-60"], "too low a rate"),
        (["phase", "--rate", 100, "--stop", 0.5], "too short"),
        (["phase", "--rate", 100, "--pdi", "sined"], '"signed"'),
        (["phase", "--rate", 100, "--band", "theta"], "two numbers"),
        (["flow", "--rate", 100, "--stop", 5], "too short"),
    ],
)
def test_what_cannot_be_analysed_is_explained(cli, arguments, cause):
    np.save("x.npy", eeg(80, 9, 100))
    assert cause in cli("analyze", *arguments, "x.npy", status=2).err


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        (
            "flow --detector ratio --baseline 9 --set psi.c=3 --set psi.window_s=10 --lsb-uv 1",
            "flow: --detector ratio, --baseline, --set psi.c.",
        ),
        ("flow --channels ch1,ch2 --montage average", "flow: --montage."),
        ("flow --best 2", "--best does nothing"),
        (
            "phase --stop 5 --detector psi --lsb-uv 1 --adc-bits 12 --set ratio.k=3",
            "phase: --detector psi, --lsb-uv, --adc-bits, --set ratio.k.",
        ),
        ("localize --grid 3x3 --positions biosemi16", "--positions does nothing"),
        ("flow --detector PSI --montage as-is --set psi.hop-s=10", ""),
    ],
)
def test_options_that_do_nothing_are_named(cli, arguments, unused):
    np.save("x.npy", eeg(60, 9, 128))
    err = cli("analyze", *arguments.split(), "x.npy", "--rate", 128).err
    assert unused in err
    assert (" nothing " in err) == bool(unused)


@quiet
def test_channels_given_to_flow_win_over_those_stored_for_psi():
    config = ictus.Config().updated({"psi.channels": ["E0", "E1"]})
    found = ictus.flow(recording(eeg(30, 3)), config, channels=["E1", "E2"])
    assert found.channels == ("E1", "E2")
