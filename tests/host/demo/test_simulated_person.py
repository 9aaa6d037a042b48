import numpy as np
from scipy import signal

from host.demo.simulated_person import SimulatedPerson


def power(run, channel, band_hz, *, after, from_s, to_s):
    sections = signal.butter(4, band_hz, "bandpass", fs=run.rate_hz, output="sos")
    squares = signal.sosfiltfilt(sections, run.samples_uv[:, run.channels.index(channel)]) ** 2
    ends_s = [event.end_s for event in run.events if event.label == after]
    return np.mean([squares[int((t + from_s) * run.rate_hz) : int((t + to_s) * run.rate_hz)].mean() for t in ends_s])


def test_beta_falls_opposite_the_imagined_hand_and_rebounds_there_on_letting_go():
    run = SimulatedPerson().record("", [("right", 3), ("rest", 6)] * 15)
    for channel, falls in (("C3", True), ("C4", False)):
        during, rebound, later = (
            power(run, channel, (17, 24), after="right", from_s=t, to_s=t + 1) for t in (-1, 0.4, 4.5)
        )
        assert (during < 0.6 * later, rebound > 1.8 * later) == (falls, falls)


def test_a_clench_is_muscle_noise_on_every_channel():
    run = SimulatedPerson().record("", [(None, 4), ("clench", 2)])
    for channel in run.channels:
        before, during = (power(run, channel, (30, 44), after="clench", from_s=t, to_s=t + 1) for t in (-4, -1.5))
        assert during > 40 * before
