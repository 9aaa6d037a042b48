import numpy as np
import pytest

from edge import Decoder, load_bundle
from firmware_bridge.amplifiers.mobilab import UV_PER_COUNT
from firmware_bridge.emulators.mobilab import Emulator
from firmware_bridge.kinds import kinds_in
from host import train
from host.demo.playback import Playback
from tests.support.daemon import stepped_daemon


@pytest.mark.parametrize("method", kinds_in("host.methods"))
def test_every_method_gives_the_same_step_in_the_daemon_as_offline(tmp_path, simulated_runs, method):
    run = simulated_runs[0]
    train([run], tmp_path / "model", method=method, channels=["C3", "Cz", "C4"], prior="none")
    sent_uv = np.rint(Playback(run, Emulator)(4 * 256) / UV_PER_COUNT) * UV_PER_COUNT
    offline = Decoder(load_bundle(tmp_path / "model"), channels=run.channels, rate_hz=256).push(sent_uv)
    with stepped_daemon(tmp_path, model="model", recording=run, actuator='kind = "print"') as rig:
        for _ in range(4 * 16):
            rig.step()
        assert offline[-1].p
        assert rig.daemon.status()["p"] == pytest.approx(offline[-1].p, abs=1e-3)
