import socket

import numpy as np
import pytest

from firmware_bridge.amplifiers import mobilab
from firmware_bridge.amplifiers.common.contract import amplifier_settings
from firmware_bridge.errors import DeviceError, MudriveError, SetupError

ADDRESS = "00:11:22:33:44:55"


class ScriptedSocket:
    """A mock Bluetooth socket that answers with the documented bytes."""

    def __init__(self, replies):
        self.replies, self.waiting, self.sent = replies, [b"\x01\x02\x03"], []

    def connect(self, address):
        self.address = address

    def sendall(self, data):
        self.sent.append(data.hex(" "))
        self.waiting += [bytes.fromhex(reply) for reply in self.replies.get(data.hex(" "), [])]

    def recv(self, size):
        if not self.waiting:
            raise TimeoutError
        return self.waiting.pop(0)

    def settimeout(self, timeout_s):
        pass

    def close(self):
        pass


def connect(monkeypatch, replies, **settings):
    device = ScriptedSocket(replies)
    monkeypatch.setattr(socket, "AF_BLUETOOTH", 31, raising=False)
    monkeypatch.setattr(socket, "BTPROTO_RFCOMM", 3, raising=False)
    monkeypatch.setattr(socket, "socket", lambda *_: device)
    table = {"kind": "mobilab", "port": ADDRESS, "channels": ["C3", "Cz", "C4", "Pz"]}
    amplifier = amplifier_settings(table | settings).build()
    amplifier.connect()
    return amplifier, device


HANDSHAKE = {"78 7a 76": ["2b", "2b"], "43 ff 00 ff": ["43", "2b 2b"]}


def test_handshake_drains_stray_bytes_and_frames_are_scaled(monkeypatch):
    frame_in_two_parts = ["01 00 ff", "ff 66 66 00 80" + " 00" * 8 + " 01 00 ff ff 66 66 00 80" + " 00" * 8]
    amplifier, device = connect(monkeypatch, HANDSHAKE | {"61": frame_in_two_parts})
    assert len(amplifier.read(1)) == 0
    np.testing.assert_allclose(amplifier.read(1), [[0.0190735, -0.0190735, 499.992, -625]] * 2, rtol=1e-5)
    amplifier.close()
    assert device.address == (ADDRESS, 1)
    assert device.sent == ["62", "78 7a 76", "43 ff 00 ff", "61", "62"]


@pytest.mark.parametrize(("replies", "message"), [({}, "switch it on"), ({"78 7a 76": ["a0"]}, "answered a0")])
def test_a_silent_or_foreign_device_is_explained(monkeypatch, replies, message):
    with pytest.raises(DeviceError, match=message):
        connect(monkeypatch, replies)


def test_a_closed_link_is_reported(monkeypatch):
    amplifier, _ = connect(monkeypatch, HANDSHAKE | {"61": [""]})
    with pytest.raises(DeviceError, match="lost the Bluetooth link"):
        amplifier.read(1)


def test_python_without_bluetooth_says_how_to_bind(monkeypatch):
    monkeypatch.delattr(socket, "AF_BLUETOOTH", raising=False)
    with pytest.raises(SetupError, match=f"rfcomm bind 0 {ADDRESS} 1"):
        mobilab.Settings(port=ADDRESS, channels=("C3",)).build().connect()


def test_the_multi_purpose_variant_has_a_scale_for_each_pair_of_inputs(monkeypatch):
    amplifier, _ = connect(
        monkeypatch, HANDSHAKE | {"61": ["01 00" * 8]}, channels=[*"12345678"], variant="multi-purpose"
    )
    scales = np.repeat([0.0190735, 0.0762939, 0.190735, 190.735], 2)
    np.testing.assert_allclose(amplifier.read(1), [scales], rtol=1e-5)
    np.testing.assert_allclose(amplifier.rail_uv, 32000 * scales, rtol=1e-5)


def test_the_older_model_has_its_own_handshake_and_needs_its_scale(monkeypatch):
    replies, settings = {"63 ff 20": ["63"], "61": ["02 00" * 8]}, {"kind": "mobilab-classic", "channels": ["C3", "C4"]}
    amplifier, device = connect(monkeypatch, replies, **settings, uv_per_count=[0.5, 2])
    assert amplifier.read(1).tolist() == [[1, 4]]
    assert device.sent == ["62", "63 ff 20", "61"]
    for scale in ({}, {"uv_per_count": [1]}):
        with pytest.raises(MudriveError, match="uv_per_count"):
            connect(monkeypatch, replies, **settings, **scale)
