import numpy as np

from edge import load_bundle
from edge.decoding import EvidenceSettings
from host.learning import Run, Trial
from host.recordings import Event, Recording
from host.training.recommendation import recommend_control
from host.training.summary import summarise
from host.training.validation import Timeline

CLASSES = ("rest", "left", "right")


def advice(level, *, right_works_every, period_s=10):
    """Held-out steps in which no left trial shows, and one right trial in so many."""
    t = np.arange(1, 16 * 40 * period_s + 1) / 16
    events = tuple(Event(period_s * number, 4, CLASSES[1 + number % 2]) for number in range(40))
    p = np.tile([0.9, 0.05, 0.05], (len(t), 1))
    for event in events[1 :: 2 * right_works_every]:
        p[(t > event.onset_s + 1.5) & (t <= event.end_s)] = [0.01, 0.01, 0.98]
    run = Run(Recording(name="run", channels=("C3",), rate_hz=16, samples_uv=p[:, :1], events=events), ("C3",))
    timeline = Timeline(tuple(Trial(run, event) for event in events), t, p, 1.0)
    return recommend_control(
        {"level": level}, [timeline], CLASSES, EvidenceSettings(thresholds={"left": 0.9, "right": 0.9})
    )


def test_imagery_is_recommended_only_if_it_finishes_the_tasks():
    sure, unsure = (advice("two-commands", right_works_every=every) for every in (1, 4))
    assert (sure["commands"], sure["switch"]) == ("imagery", "right")
    assert "40 of 40" in sure["text"]
    assert unsure["commands"] == "gesture"


def test_a_wearer_who_is_not_yet_fit_gets_the_clench():
    assert advice("not-yet", right_works_every=1)["commands"] == "gesture"


def test_runs_with_no_idle_time_are_not_rehearsed():
    assert "too little rest" in advice("two-commands", right_works_every=1, period_s=5)["text"]


def test_training_stores_and_tells_its_recommendation(simulated_model):
    config = load_bundle(simulated_model).config
    assert config.scores["verdict"]["control"]["commands"] == "imagery"
    assert config.scores["verdict"]["control"]["text"] in summarise(config)
