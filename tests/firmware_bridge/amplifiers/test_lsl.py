import sys

import numpy as np
import pytest

from firmware_bridge.amplifiers import lsl
from firmware_bridge.errors import DeviceError, SetupError
from tests.support.lsl import LslBench


@pytest.mark.parametrize(
    ("stream", "settings", "columns", "uv_per_unit"),
    [
        ({"labels": ("EEG C4", "Trigger", "c3.")}, {"channels": ["C3", "C4"]}, [2, 0], 1),
        ({"labels": ("1", "2", "3"), "unit": "V"}, {"channels": ["C3", "C4"], "name": "bench"}, [0, 1], 1e6),
        ({"unit": "counts"}, {"unit": "mV"}, [0, 1, 2], 1e3),
    ],
)
def test_channels_are_picked_and_scaled(monkeypatch, stream, settings, columns, uv_per_unit):
    with LslBench(monkeypatch, **stream) as bench:
        bench.build(**settings)
        bench.connect()
        bench.advance(0.2)
        np.testing.assert_allclose(bench.collect(50), uv_per_unit * bench.source.samples_uv[:50, columns])


@pytest.mark.parametrize(
    ("stream", "settings", "message"),
    [
        ({}, {"rate_hz": 256}, "runs at 250 Hz, not 256"),
        ({}, {"name": "other"}, "set `name` to one of 'bench'"),
        ({}, {"channels": ["C3", "Pz"]}, "0 channels labelled Pz"),
        ({}, {"channels": list("abcd")}, "has 3 channels"),
        ({"unit": "counts"}, {}, "set `unit`"),
    ],
)
def test_a_stream_that_does_not_fit_is_explained(monkeypatch, stream, settings, message):
    with LslBench(monkeypatch, **stream) as bench, pytest.raises(DeviceError, match=message):
        bench.build(**settings).connect()


def test_two_matching_streams_are_refused(monkeypatch):
    with LslBench(monkeypatch) as bench:
        streams = lsl.find_streams()
        monkeypatch.setattr(lsl, "find_streams", lambda: streams * 2)
        with pytest.raises(SetupError, match="2 LSL streams"):
            bench.build().connect()


def test_without_pylsl_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(SetupError, match=r"mudrive\[lsl\]"):
        lsl.Settings(channels=("C3",), rate_hz=250).build().connect()
