import contextlib
import signal
from unittest import mock

import pytest

from edge.service import process


@pytest.mark.parametrize(("number", "fails"), [(signal.SIGTERM, False), (signal.SIGHUP, True)])
def test_an_end_asked_for_in_mid_compilation_is_no_crash(monkeypatch, number, fails):
    def compile_as_numba_does():
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(number)
        raise RuntimeError("no compiled object yet")

    daemon = mock.MagicMock(started=False, outputs=mock.Mock(stuck=False))
    daemon.__enter__.side_effect = compile_as_numba_does
    monkeypatch.setattr(process, "Daemon", lambda _: daemon)
    with pytest.raises(RuntimeError) if fails else contextlib.nullcontext():
        process.run_until_signalled(None)
