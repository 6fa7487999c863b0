import tomllib

import pytest

import ictus
from support import eeg, recording


def test_a_configuration_survives_its_file(tmp_path):
    labels = ['a "quoted" # name', "b\\n = [1]", "µ"]
    config = ictus.calibrate(
        recording(eeg(70, 3), labels=labels), detectors=["ratio", "lif", "psi"]
    )
    config.save(tmp_path / "p.toml")
    assert ictus.Config.load(tmp_path / "p.toml") == config
    document = tomllib.loads((tmp_path / "p.toml").read_text("utf-8"))
    assert (document["format"], list(document["ratio"]["baseline"])) == (1, labels)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format = 2", "format 2"),
        ("[ratio]\nkk = 3", 'Did you mean "ratio.k"'),
        ("[ratoi]\nk = 3", 'Did you mean "ratio"'),
        ("[ratio]\nk = -1", "ratio.k must be a number"),
        ("[ratio]\nk = nan", "ratio.k must be a number"),
        ("[ratio]\nk = true", "ratio.k must be a number"),
        ("[ratio]\nband_hz = [18, 12]", "two rising edges"),
        ("[ratio]\nbaseline = 3", "a table of names"),
        ("[psi]\nwindow_s = 20.5", "a whole number"),
        ("[ratio]\nk = 2\nK = 3", "twice"),
        ("detectors = []", "at least one"),
        ("channels = 3", "a list of names"),
        ("channels = F7", "line 1"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(ictus.IctusError, match=rf"p\.toml.*{cause}"):
        ictus.Config.load(tmp_path / "p.toml")


def test_changing_a_band_voids_the_stored_baseline_and_changing_k_does_not():
    config = ictus.calibrate(recording(eeg(70)), detectors=["ratio"])
    assert config.updated({"ratio.k": 5})["ratio.baseline"] == config["ratio.baseline"]
    with pytest.warns(ictus.IctusWarning, match="learnt anew"):
        assert config.updated({"ratio.band_hz": "9-15"})["ratio.baseline"] == {}


def test_a_channel_without_a_stored_baseline_is_refused():
    x = recording(eeg(70, 2))
    with pytest.raises(ictus.IctusError, match="none for E1"):
        ictus.detect(x, ictus.calibrate(x, channels=["E0"]), channels=["E0", "E1"])


def test_calibration_refuses_a_dead_channel():
    with pytest.raises(ictus.IctusError, match="no baseline on E1"):
        ictus.calibrate(recording(eeg(70, 2) * [[1], [0]]))
