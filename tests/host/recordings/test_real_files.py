"""Files as other tools saved them."""

import json

import mne
import numpy as np
import pytest

from host import read_recording, train
from tests.support.commands import mudrive

LSL_EVENTS = {"1": 10, "2": 10, "3": 10, "9": 30, "99": 1, "111": 1, "1111": 30}
GRAZ_EVENTS = {"left": 20, "right": 20, "rest": 40, "768": 40, "781": 40, "785": 40, "786": 40}
SPELLER_EVENTS = {"0": 721} | {str(code): 60 for code in range(1, 13)}


@pytest.mark.parametrize(
    ("name", "channels", "first", "rate", "samples", "events", "std_uv"),
    [
        ("graz_left_right.gdf", 4, "Channel 1", 256, 97_419, GRAZ_EVENTS, 4.31),
        ("bci2000_mobilab_p300.dat", 8, "Fz", 256, 56_840, SPELLER_EVENTS, 53.0),
        ("bci2000_hands_feet.dat", 64, "Channel 1", 160, 19_696, {"0": 15, "1": 8, "2": 7}, 23.4),
        ("openbci_lsl_1.xdf", 16, "Channel 1", 125, 31_590, LSL_EVENTS, 540),
        ("openbci_lsl_2.xdf", 16, "Channel 1", 125, 29_280, LSL_EVENTS, 625.5),
        ("openbci_gui.txt", 8, "Channel 1", 250, 5_000, {}, 71.0),
        ("openbci_gui_blinks.txt", 8, "Channel 1", 250, 15_825, {}, 482.6),
        ("openbci_labelled.csv", 8, "Channel 1", 250, 27_780, {"rest": 1, "left": 5, "right": 5}, 100.6),
        ("openbci_blink_jaw.csv", 8, "Channel 1", 250, 19_140, {"rest": 2, "left": 8, "right": 8}, 215.5),
        ("unicorn_recorder.csv", 8, "Fz", 250, 1_719, {}, 32_338),
    ],
)
def test_inspect(real_data, name, channels, first, rate, samples, events, std_uv):
    summary = json.loads(mudrive("inspect", real_data / "formats" / name, "--json").stdout)
    assert (len(summary["channels"]), summary["channels"][0]) == (channels, first)
    assert (summary["rate"], summary["samples"], summary["events"]) == (rate, samples, events)
    assert summary["std_uv"][0] == pytest.approx(std_uv, rel=0.005)


# At the rates that their stamps show, the hum would be at 49.4 and 52.7 Hz. Each lost burst smears it a little.
@pytest.mark.parametrize(
    ("name", "mains_hz", "slack_hz"), [("openbci_lsl_2.xdf", 50, 0.2), ("openbci_blink_jaw.csv", 60, 1)]
)
def test_mains_hum_confirms_the_rate_of_a_file_that_lost_samples(real_data, name, mains_hz, slack_hz):
    recording = read_recording(real_data / "formats" / name)
    power, hz = mne.time_frequency.psd_array_welch(
        recording.samples_uv.T, recording.rate_hz, 45, 62, 2048, verbose="error"
    )
    assert hz[power.sum(axis=0).argmax()] == pytest.approx(mains_hz, abs=slack_hz)


def test_the_graz_sample_has_the_numbers_that_mne_takes_for_volts_and_trains(real_data, tmp_path):
    path = real_data / "formats" / "graz_left_right.gdf"
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples_uv, mne.io.read_raw_gdf(path, verbose="error").get_data().T, atol=1e-9)
    assert train([recording], tmp_path / "m")["tasks"]["balanced_accuracy"] >= 0.9
