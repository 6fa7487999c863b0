"""The staged resampler, on tones whose fate is known on paper."""

import numpy as np
import pytest

import ictus
from ictus.core.filters import design_resampler
from ictus.reference.bittrue.dsp import LEAD, stream
from support import eeg, quiet, recording, tone

RATES = [250, 254, 256, 260, 300, 380, 400, 498, 500, 512, 600, 1000, 1024, 2000, 2048]


def gains(rate, top_hz, hz):
    """Return [tone, output Hz] amplitudes in the stream, as the weights correct them."""
    made = design_resampler(rate, top_hz)
    x = np.rint([tone(each, 30000, 3, rate) for each in hz]).astype(np.int64)
    second = stream(x, rate, made.taps, made.halvings)[:, LEAD + 64 : LEAD + 128]
    bins = np.arange(1, int(top_hz) + 1)
    scale = made.bin_weights[2 * bins] / 2**16 / made.gain * 256 / 32 / 30000
    return np.abs(np.fft.rfft(second))[:, bins] * scale


@pytest.mark.parametrize("top_hz", [12.0, 18.0])
@pytest.mark.parametrize("rate", RATES)
def test_the_band_is_flat_and_nothing_folds_into_it(rate, top_hz):
    top = int(top_hz)
    found = gains(rate, top_hz, range(1, 125))
    assert np.diag(found) == pytest.approx(1, abs=0.002)
    np.fill_diagonal(found[:top], 0)
    leak_db = 20 * np.log10(np.linalg.norm(found, axis=1) + 1e-9)
    assert leak_db.max() < -37
    assert leak_db[:3].max() < -70  # slow waves
    assert leak_db[[49, 59]].max() < -75  # mains


@pytest.mark.parametrize(
    ("rate", "top_hz", "halvings"),
    [(248, 18, 0), (250, 18, 1), (251, 18, 0), (1000, 18, 3), (250, 25, 0), (500, 25, 1)],
)
def test_the_rate_is_halved_while_it_is_even_and_far_above_the_band(rate, top_hz, halvings):
    assert design_resampler(rate, top_hz).halvings == halvings


@quiet
@pytest.mark.parametrize("rate", [250, 256, 300, 500, 1000])
def test_the_staged_front_end_is_within_tolerance(rate):
    x = eeg(100, 3, rate) + tone(50, 200, 100, rate) * np.array([[1], [0.5], [-1]])
    checks = ictus.validate(recording(x, rate), detectors=["ratio", "psi"], baseline_s=60)
    assert [name for name, check in checks.items() if not check.passed] == []
