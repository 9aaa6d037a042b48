import base64
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from host.learning.dataset import Dataset, Trial
from host.learning.runs import Run
from host.recordings.recording import Event, Recording
from host.training.pipeline import TrainOptions, train_in_memory
from host.training.report.page import render_report
from host.training.report.rhythms import Rhythms

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.texts, self.figures = set(), [], []
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        for key, value in attributes:
            if key in ("src", "href"):
                svg = base64.b64decode(value.removeprefix("data:image/svg+xml;base64,"), validate=True)
                self.figures.append([text.strip() for text in ElementTree.fromstring(svg).itertext()])

    def handle_data(self, text):
        self.texts.append(text)


@pytest.fixture(scope="module")
def training(simulated_runs):
    return train_in_memory(simulated_runs[:2], TrainOptions(prior="none"))


def test_the_page_is_whole_and_shows_the_bundles_scores(training):
    page, scores = Page(render_report(training)), training.bundle.config.scores
    assert len(page.figures) == 5
    assert not page.tags & {"script", "link", "iframe"}
    assert scores["verdict"]["text"] in ". ".join(page.texts)
    counts = [int(text) for text in page.texts if text.isdecimal()]
    assert counts == np.ravel(scores["all"]["confusion"]).tolist()


def test_the_maps_find_the_simulated_drop_opposite_the_hand(training):
    rhythms = Rhythms(training.dataset)
    changes, baseline = rhythms.change_percent()
    contrasts = {contrast.name: contrast.signed_r2 for contrast in rhythms.contrasts() if contrast.against == "rest"}
    patterns, mu = rhythms.patterns(training.timelines), list(rhythms.hz).index(10)
    during = (rhythms.times_s > 1.5) & (rhythms.times_s < 3.5)
    assert baseline == "rest"
    for task, sites in (("left", ("C4", "C3")), ("right", ("C3", "C4"))):
        opposite, same = map(rhythms.channels.index, sites)
        assert contrasts[task][opposite, mu] < -0.4 < contrasts[task][same, mu]
        assert changes[task][during, opposite, mu].mean() < -60 < changes[task][during, same, mu].mean()
        assert patterns[task][0, opposite] < -0.3 < patterns[task][0, same]


def test_a_tone_of_half_the_amplitude_is_a_drop_of_75_percent():
    t = np.arange(40 * 250) / 250
    samples_uv = np.where(t % 10 < 5, 10, 5) * np.sin(2 * np.pi * 10 * t) + np.random.default_rng(0).normal(
        0, 1e-3, len(t)
    )
    events = [Event(5.0 * number, 5.0, "left" if number % 2 else "rest") for number in range(8)]
    run = Run(Recording(name="tone", channels=("C4",), rate_hz=250, samples_uv=samples_uv[:, None]), ("C4",))
    rhythms = Rhythms(Dataset(("rest", "left"), tuple(Trial(run, event) for event in events)))
    mu, times_s = list(rhythms.hz).index(10), list(rhythms.times_s)
    change = rhythms.change_percent()[0]["left"][:, 0, mu]
    assert change[[times_s.index(-1), times_s.index(2)]] == pytest.approx([0, -75], abs=0.1)
    # A Hann window spreads a tone's power, half its amplitude squared, over 1.5 Hz.
    assert rhythms.spectrum_db("rest")[0][0, mu] == pytest.approx(10 * np.log10(50 / 1.5), abs=0.01)


def test_the_epoch_before_is_not_taken_for_a_baseline(simulated_runs):
    run = Run(simulated_runs[0], ("C3", "C4"))
    epochs = tuple(Trial(run, Event(4.0 * number, 4.0, ("left", "right")[number % 2])) for number in range(8))
    rhythms = Rhythms(Dataset(("left", "right"), epochs))
    changes, baseline = rhythms.change_percent()
    assert baseline == "the mean of all trials"
    assert np.isnan(changes["right"][rhythms.times_s < 0]).all()


def test_odd_names_stay_text_and_gaps_do_no_harm(simulated_runs):
    labels = {"left": "<script>$\\x$", "right": "_右\x01&"}
    run = simulated_runs[0]
    samples_uv = run.samples_uv[:, [3, 5]].copy()
    samples_uv[3000:5000], samples_uv[9000:9500, 0], samples_uv[12000] = np.nan, 0.0, np.inf
    events = tuple(event._replace(label=labels[event.label]) for event in run.events if event.label != "rest")
    odd = replace(run, name="<b>.edf", channels=("$1$", "<i>"), samples_uv=samples_uv, events=events)
    page = Page(render_report(train_in_memory([odd], TrainOptions(prior="none"))))
    assert not page.tags & {"script", "b", "i"}
    assert {"<b>.edf", labels["left"]} <= set(page.texts)
    assert {labels["left"], "_右?&", "$1$", "<i>"} <= set(page.figures[0])
    assert "Not yet fit to wear" in "".join(page.texts)
    assert "relative to the time before the cue" in "".join(page.texts)
