"""Errors that a user can cure. Each message is one line that names the cause and the cure."""


class MudriveError(Exception):
    """Bad input or a bad setup, as opposed to a bug."""


class DeviceError(MudriveError):
    """A device is absent, silent or misbehaving. Trying again later may work."""


class SetupError(DeviceError):
    """A device cannot work until the user acts, for example because another program holds its port."""
