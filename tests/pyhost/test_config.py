import tomllib

import pytest

import ictus
from support import eeg, quiet, recording


def test_a_configuration_survives_its_file(tmp_path):
    labels = ['a "quoted" # name', "b\\n = [1]", "µ"]
    config = ictus.calibrate(
        recording(eeg(70, 3), labels=labels), detectors=["ratio", "lif", "psi"]
    )
    config.save(tmp_path / "p.toml")
    assert ictus.Config.load(tmp_path / "p.toml") == config
    document = tomllib.loads((tmp_path / "p.toml").read_text("utf-8"))
    assert (document["format"], list(document["ratio"]["baseline"])) == (2, labels)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format = 3", "format 3"),
        ("sensitivity = 'hihg'", 'Did you mean "high"'),
        ("[lif]\nprotected = 2", "true or false"),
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


@quiet
def test_calibration_refuses_a_dead_channel_that_could_never_be_learnt():
    with pytest.raises(ictus.IctusError, match="no baseline on E1"):
        ictus.calibrate(recording(eeg(70, 2) * [[1], [0]]), detectors=["ratio"])
    with pytest.raises(ictus.IctusError, match="no baseline on E0, E1"):
        ictus.calibrate(recording(eeg(70, 2) * 0))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("format = 1", (False, 6, 10, 0)),
        ("lsb_uv = 0.5", (False, 6, 10, 0)),
        ("format = 1\n[consensus]\nk = 4", (False, 4, 10, 0)),
        ("format = 1\n[ratio]\nprotected = true", (False, 6, 10, 0)),
        ("format = 1\nprotected = true", (True, 4, 5, 0)),
        ("format = 2", (True, 4, 5, 250)),
        ("sensitivity = 'low'", (True, 4, 5, 250)),
    ],
)
def test_a_setting_that_an_old_file_lacks_means_the_old_behaviour(tmp_path, text, expected):
    (tmp_path / "p.toml").write_text(text)
    config = ictus.Config.load(tmp_path / "p.toml")
    names = ("consensus.protected", "consensus.k", "consensus.persist_s", "bridge_ms")
    assert tuple(config[name] for name in names) == expected
    config.save(tmp_path / "again.toml")
    assert ictus.Config.load(tmp_path / "again.toml") == config


def test_editing_one_line_protects_lif_with_that_forms_defaults(tmp_path):
    config = ictus.calibrate(recording(eeg(70, 2)), detectors=["lif"])
    config.save(path := tmp_path / "p.toml")
    path.write_text(path.read_text().replace("protected = false", "protected = true"))
    edited = ictus.Config.load(path)
    assert (edited["lif.k"], edited["lif.floor_per_s"]) == (4, 2)
    assert edited["lif.baseline"] == config["lif.baseline"]
    assert config.updated({"lif.k": 7}).updated({"protected": "yes"})["lif.k"] == 7
