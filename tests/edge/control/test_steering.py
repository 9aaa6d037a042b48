"""The proportional mode on real EEG, judged by a simulated joint's true position."""

import numpy as np

from edge import Decoder, load_bundle
from firmware_bridge.amplifiers import USUAL_CHANNELS
from host import read_recording, train
from tests.support.files import physionet_run
from tests.support.real_eeg import channels_of, rest_of
from tests.support.steering import steered_deg


def test_it_rests_while_idle_and_follows_imagery(real_data, tmp_path):
    *training, test = (read_recording(physionet_run(real_data, 7, run)) for run in (4, 8, 12))
    others = [read_recording(physionet_run(real_data, 7, run)) for run in (3, 7, 11)]
    train(training, tmp_path / "model", channels=USUAL_CHANNELS, prior="none")

    def moves_deg(samples_uv):
        decoder = Decoder(load_bundle(tmp_path / "model"), channels=USUAL_CHANNELS, rate_hz=160)
        return steered_deg(decoder.push(samples_uv))

    assert abs(moves_deg(rest_of([*others, test], USUAL_CHANNELS))).sum() < 6  # in three minutes
    moves = moves_deg(channels_of(test, USUAL_CHANNELS))
    followed_deg = [
        moves[round(16 * cue.onset_s) : round(16 * cue.end_s) + 12].sum() * (1 if cue.label == "right" else -1)
        for cue in test.tasks
    ]
    assert np.sum(followed_deg) > 15
    assert min(followed_deg) > -2
