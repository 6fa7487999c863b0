"""Which channels are used by default, and that none that could be EEG is left out unsaid."""

import edfio
import mne
import numpy as np
import pytest

import ictus
from ictus.io.channels.montage import default_channels, labels_of
from support import eeg, quiet, recording, write_edf

CHAIN = ["Fp1", "F7", "T7", "P7", "O1"]
LINKS = ("Fp1-F7", "F7-T7", "T7-P7", "P7-O1")


def with_labels(labels):
    return recording(eeg(4, len(labels)), labels=labels)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (
            ["EEG A1-Ref", "EEG A2-Ref", "POL A3", "POL LH1", "POL B'2", "POL EKG1", "POL DC01"],
            ("A1", "A2", "A3", "LH1", "B'2"),
        ),
        ([*CHAIN, "LH1", "LH2", "ECG"], (*LINKS, "LH1", "LH2")),
        ([*CHAIN, "A1", "A2", "A3"], (*LINKS, "A1", "A2", "A3")),
        ([*LINKS, "LH1-LH2"], (*LINKS, "LH1-LH2")),
        (["F1", "F2", "F3", "C1", "C2", "C3"], ("F1", "F2", "F3", "C1", "C2", "C3")),
        (["ACC1", "ACC2", "ACC3", "ACC4"], ("ACC1", "ACC2", "ACC3", "ACC4")),
        ([*CHAIN, "ACC1", "ACC2", "ACC3"], LINKS),
        (["COUNTER", "INTERPOLATED", *CHAIN, "RAW_CQ", "CQ_F7", "BATTERY", "TIME_STAMP_s"], LINKS),
        ([f"EEG {site}-CPz" for site in CHAIN], LINKS),
        ([f"{site}-CS2" for site in CHAIN], LINKS),
    ],
)
def test_all_the_eeg_is_used_and_nothing_else_without_a_warning(tmp_path, labels, expected):
    path = write_edf(tmp_path / "x.edf", eeg(4, len(labels)), labels)
    assert default_channels(ictus.read(path), "auto") == expected


@pytest.mark.parametrize(
    ("labels", "montage", "named"),
    [
        ([*CHAIN, "SP1", "FC5"], "auto", r"SP1, FC5 \(not in the auto montage"),
        ([*CHAIN, "LH1"], "bipolar", r"LH1 \(not in the bipolar montage"),
        (["LH1", "LH2", "RH7"], "neighbours", "RH7"),
        (["EEG Cz", "behind ear", "POL X1", "ECG"], "as-is", r"behind ear, POL X1 \(not known"),
    ],
)
def test_what_is_left_out_is_named_in_one_warning(labels, montage, named):
    with pytest.warns(ictus.IctusWarning, match=named) as caught:
        default_channels(with_labels(labels), montage)
    assert len(caught) == 1
    assert "ECG" not in str(caught[0].message)


def test_channels_at_another_rate_or_in_an_odd_unit_are_named(tmp_path):
    signals = [
        edfio.EdfSignal(eeg(4, 1, rate)[0], rate, label=label, physical_dimension=unit)
        for label, rate, unit in [
            ("LH1", 256, "uV"),
            ("LH2", 256, "uV"),
            ("RH1", 512, "uV"),
            ("Cz", 256, "ADC"),
        ]
    ]
    edfio.Edf(signals).write(tmp_path / "x.edf")
    with pytest.warns(ictus.IctusWarning, match=r'RH1 \(at 512 Hz.*Cz \(in "ADC"'):
        assert default_channels(ictus.read(tmp_path / "x.edf"), "auto") == ("LH1", "LH2")


def test_a_text_column_that_is_left_out_is_named(tmp_path):
    (tmp_path / "x.csv").write_text("fs=250\nEEG 1,left ear,Battery\n" + "1,20,90\n30,4,90\n")
    with pytest.warns(ictus.IctusWarning, match=r"out: left ear \(not known as EEG\).*--columns"):
        default_channels(ictus.read(tmp_path / "x.csv"), "auto")


def test_mnes_bad_and_untyped_channels_are_named():
    info = mne.create_info(["C3", "C4", "LH1", "heart"], 256, ["eeg", "eeg", "misc", "ecg"])
    info["bads"] = ["C4"]
    raw = mne.io.RawArray(eeg(4, 4) / 1e6, info, verbose="error")
    with pytest.warns(
        ictus.IctusWarning, match=r"C4 \(marked as bad\); LH1 \(not known as EEG\)\."
    ):
        default_channels(ictus.read(raw), "auto")


@quiet
@pytest.mark.parametrize(
    "labels",
    [
        ["EEG T7-CPz", "EEG P7-CPz", "EEG O1-CPz"],
        ["T3-CS2", "T5-CS2", "01-CS2"],
        ["T7", "P7", "01"],
        ["EEG.T7", "EEG.P7", "EEG.O1"],
    ],
)
def test_a_difference_is_found_whatever_reference_its_electrodes_share(labels):
    x = eeg(20, 3).round()
    options = {"detectors": ["line-length"], "channels": ["T7-P7", "P7-O1"]}
    ours, stored = (
        ictus.detect(each, **options).features["line-length"].values
        for each in (recording(x, labels=labels), recording(-np.diff(x, axis=0), labels=LINKS[2:]))
    )
    assert ours == pytest.approx(stored, rel=0.01)


@pytest.mark.parametrize(
    ("labels", "name"), [(["F7-CPz", "T7-Fz"], "F7-T7"), (["LA1-2", "LB1-2"], "LA1-LB1")]
)
def test_references_that_differ_do_not_cancel(labels, name):
    assert labels_of(with_labels(labels)).search(name) is None
