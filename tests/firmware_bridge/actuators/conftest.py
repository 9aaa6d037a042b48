import pytest

from tests.support.avr_board import build_board


@pytest.fixture(scope="session")
def sketch_build(tmp_path_factory):
    return build_board(tmp_path_factory.mktemp("sketch"))


@pytest.fixture
def pwm_pins(mock_pins):
    from gpiozero.pins.mock import MockPWMPin

    mock_pins.pin_class = MockPWMPin
    return mock_pins
