import subprocess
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


def test_without_pylsl_its_install_names_this_environment(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(SetupError, match=f"{sys.executable} -m pip install pylsl"):
        lsl.Settings(channels=("C3",), rate_hz=250).build().connect()


def test_a_pylsl_with_no_liblsl_borrows_that_of_mne_lsl(tmp_path):
    (tmp_path / "pylsl.py").write_text(
        "import os\nif 'PYLSL_LIB' not in os.environ: raise RuntimeError\n"
        "def resolve_streams(seconds): return print(os.environ['PYLSL_LIB']) or []"
    )
    (library := tmp_path / "mne_lsl/lsl/lib/liblsl.so.1.17.7").parent.mkdir(parents=True)
    library.touch()
    (tmp_path / "mne_lsl/__init__.py").write_text("raise ImportError('it lacks its dependencies')")
    code = "from firmware_bridge.amplifiers import lsl; lsl.find_streams()"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == str(library)
