"""The float reference against other people's implementations and closed forms."""

import mne_connectivity
import numpy as np
import pytest
from scipy import signal

from ictus.reference import floating, tolerances
from support import eeg, tone


@pytest.mark.parametrize("rate", [100, 256, 333])
def test_band_power_equals_scipys_welch(rate):
    x = eeg(9, 2, rate)
    powers = floating.band_powers(x, rate, [(0.5, 3), (12, 18)], 4)
    for window in range(6):
        hz, density = signal.welch(
            x[:, window * rate : (window + 4) * rate], rate, nperseg=2 * rate
        )
        for ours, (low, high) in zip(powers[:, window], [(0.5, 3), (12, 18)], strict=True):
            inside = (hz > low - 0.1) & (hz < high + 0.1)
            assert ours == pytest.approx(density[:, inside].sum(axis=1) * 0.5, rel=1e-9)


def delayed_pair():
    x = eeg(20, 2, 128)
    x[1, 4:] += 2 * x[0, :-4]
    return x


def mne_psi(segments):
    # It leaves out both band edges, and its Hann window is the symmetric one.
    found = mne_connectivity.phase_slope_index(
        segments,
        indices=([0], [1]),
        sfreq=128,
        mode="fourier",
        fmin=0.9,
        fmax=11.1,
        verbose="error",
    )
    return found.get_data().item()


def test_raw_psi_and_its_jackknife_equal_mne_connectivitys():
    x = delayed_pair()
    segments = np.array([x[:, start : start + 512] for start in range(0, 2049, 256)])
    raw, sigma = floating.phase_slope(x, 128, (1, 11), 2)
    left_out = [mne_psi(np.delete(segments, k, axis=0)) for k in range(9)]
    assert raw[0, 1] == pytest.approx(mne_psi(segments), rel=0.005)
    assert sigma[0, 1] == pytest.approx(3 * np.std(left_out, ddof=1), rel=0.01)


def test_the_channel_that_leads_has_the_positive_sign():
    raw, sigma = floating.phase_slope(delayed_pair(), 128, (1, 11), 2)
    assert raw[0, 1] / sigma[0, 1] > 4
    assert raw[1, 0] == pytest.approx(-raw[0, 1])


def test_a_sine_pulses_where_its_slope_exceeds_t1():
    steepest = 2 * np.pi * 2 * 100 / 1000
    pulses = floating.pulses(tone(2, 100, 20, 1000)[None], 1000, steepest / 2)
    assert pulses.mean() == pytest.approx(2 / 3, abs=0.01)


def test_a_driven_neuron_spikes_at_the_period_of_its_charging_curve():
    period = np.ceil(-50 * np.log(1 - 0.5))  # samples of 1 ms
    spikes = floating.spike_rate(np.ones((4, 7000), bool), 1000, 50, 0.5)
    assert spikes.sum() == 7000 // period


@pytest.mark.parametrize(
    ("check", "ideal", "inside", "outside"),
    [
        (tolerances.in_decibels, 10, 10.2, 10.3),
        (tolerances.in_spikes, 10, 12, 13),
        (tolerances.in_spikes, 200, 206, 207),
        (tolerances.in_psi, -10, -10.29, -10.31),
        (tolerances.in_psi, -80, -41, -39),
    ],
)
def test_tolerances_lie_where_the_methods_page_puts_them(check, ideal, inside, outside):
    assert check(np.full(9, inside), np.full(9, ideal))[0]
    assert not check(np.full(9, outside), np.full(9, ideal))[0]
