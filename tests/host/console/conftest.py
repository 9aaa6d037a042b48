import pytest

from tests.support.fake_daemon import console_on_fake_daemon


@pytest.fixture
def rig():
    with console_on_fake_daemon() as console_and_daemon:
        yield console_and_daemon
