"""gpiozero's real lgpio back end, over a stand-in for lgpio that is numbered as some Pi 5 kernels are."""

import sys
from unittest import mock

import gpiozero
import pytest
from gpiozero.pins.local import LocalPiFactory

from firmware_bridge.panel import Panel, PanelSettings
from tests.support.actuators import wired

LABELS = {11: "gpio-brcmstb@107d508500", 14: "gpio-brcmstb@107d517c20", 15: "pinctrl-rp1"}


@pytest.fixture
def driven(monkeypatch):
    """Each (chip, pin, level) that was driven."""
    driven, lgpio = [], mock.MagicMock(**{"gpio_get_mode.return_value": 2, "gpio_read.return_value": 0})
    lgpio.gpiochip_open = lambda number: LABELS[number] and number
    lgpio.gpio_get_chip_info = lambda chip: [0, 54, f"gpiochip{chip}", LABELS[chip]]
    lgpio.gpio_claim_output = lgpio.gpio_write = lambda chip, pin, level=0: driven.append((chip, pin, int(level)))
    monkeypatch.setattr(LocalPiFactory, "_get_revision", lambda self: 0xC04170)
    monkeypatch.setattr(gpiozero.Device, "pin_factory", None)
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "lgpio")
    with mock.patch.dict(sys.modules, lgpio=lgpio):
        yield driven
        if gpiozero.Device.pin_factory:
            gpiozero.Device.pin_factory.close()


def test_the_header_is_found_by_its_label(driven):
    panel = Panel(PanelSettings(led_pin=16))
    panel.connect(lambda: None)
    panel.close()
    assert {chip for chip, _, _ in driven} == {15}


def test_an_active_low_output_is_never_on_unasked(driven, monkeypatch):
    monkeypatch.setitem(LABELS, 0, "pinctrl-rp1")
    with wired({"actuator": {"kind": "gpio", "pins": {"left": 17}, "active_high": False}}) as rig:
        assert set(driven) == {(0, 17, 1)}
        rig.command("left")
        assert driven[-1] == (0, 17, 0)
