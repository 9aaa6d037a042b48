from types import SimpleNamespace

import msgspec
import pytest

from host.remote.everyday import describe_offer, idle_spans


@pytest.mark.parametrize(
    ("states", "spans_s"),
    [
        ([(0, "armed"), (0, "asleep")], [(3, 100)]),
        ([(0, "asleep"), (20, "awake"), (50, "asleep"), (70, "fault: the link was lost")], [(3, 17), (53, 67)]),
        ([(0, "asleep"), (8, "awake")], []),
        ([(0, "disarmed"), (10, "armed"), (20, "carried out: left")], []),
        ([(0, "asleep"), (20, "deaf: C3"), (21, "asleep"), (60, "hearing"), (90, "awake")], [(3, 17), (63, 87)]),
        ([(0, "awake"), (20, "deaf: C3"), (21, "asleep"), (60, "disarmed")], []),
        ([(0, "awake"), (30, "announced: left"), (32, "carried out: left")], []),
        ([(0, "awake"), (30, "announced: left"), (31, "asleep"), (31, "vetoed: left"), (33, "awake")], [(22, 30)]),
        ([(0, "awake"), (22, "carried out: left"), (30, "announced: left"), (31, "vetoed: left")], [(25, 30)]),
    ],
)
def test_only_time_asleep_or_before_a_veto_is_idle(states, spans_s):
    assert list(idle_spans(states, 100)) == spans_s


@pytest.mark.parametrize(
    ("awake_s", "vetoes", "mention"), [(600, 0, None), (0, 2, "slept for 10.0 min and had 2 vetoes")]
)
def test_it_is_offered_once_there_is_some(awake_s, vetoes, mention):
    history = {"days": [{"armed_s": 600, "awake_s": awake_s, "vetoes": vetoes}]}
    offer = describe_offer(SimpleNamespace(ask_for=lambda shape, request: msgspec.convert(history, shape)))
    assert mention in offer if mention else not offer
