import random

import pytest

from edge.service.requests import Requests
from firmware_bridge.errors import MudriveError
from tests.support.commands import assert_refused

CONTENT = random.Random(0).randbytes(1_000_000)


def copy_of(pi, path):
    return pi.laptop / "recordings" / path.name


def test_pull_takes_only_what_is_new_and_continues_a_grown_file(pi, wire):
    run, session = pi.store(1, CONTENT), pi.store(2, CONTENT[:900_000], "session")
    assert "2 of 2 recordings were new" in pi.mudrive("pull").stdout
    session.write_bytes(CONTENT)
    wire.bytes_until_cut = 400_000
    assert "1 of 2 recordings were new" in pi.mudrive("pull").stdout
    assert copy_of(pi, run).read_bytes() == copy_of(pi, session).read_bytes() == CONTENT


def test_a_cut_pull_leaves_no_half_recording_and_resumes(pi, wire):
    run = pi.store(1, CONTENT)
    wire.bytes_until_cut = 1_200_000
    assert_refused(pi.mudrive("pull"), "no link to pi")
    assert not copy_of(pi, run).exists()
    wire.bytes_until_cut = 700_000  # too little to start again
    assert pi.mudrive("pull").returncode == 0
    assert [path.read_bytes() for path in (pi.laptop / "recordings").iterdir()] == [CONTENT]


def test_a_different_file_of_the_same_name_is_kept(pi):
    run = pi.store(1, CONTENT[:9000])
    pi.store(2, b"left on the Pi", "session")
    copy_of(pi, run).parent.mkdir(parents=True)
    copy_of(pi, run).write_bytes(b"another wearer's")
    assert pi.mudrive("pull", "--no-sessions").returncode == 0
    assert [path.read_bytes() for path in sorted((pi.laptop / "recordings").iterdir())] == [
        CONTENT[:9000],
        b"another wearer's",
    ]


def test_names_from_the_pi_cannot_leave_the_folder(pi, tmp_path, monkeypatch, caplog):
    names = [
        "../1.xdf",
        str(tmp_path / "1.xdf"),
        "1\\..\\1.xdf",
        "1:s.xdf",
        "CON.xdf",
        ".bashrc",
        "1\x1b[2J.xdf",
        "1.xdf\n",
    ]
    listing = [{"name": name, "bytes": 0, "calibration": True, "open": False} for name in [*names, "7.xdf"]]
    monkeypatch.setattr(Requests, "_list_recordings", lambda _: listing)
    assert pi.mudrive("pull").returncode == 0
    assert list(tmp_path.rglob("*.xdf*")) == [pi.laptop / "recordings" / "7.xdf"]
    assert caplog.text.count("Skipping") == len(names)
    assert "\x1b" not in "".join(caplog.messages)


def test_the_relay_touches_no_other_file(pi):
    with pi.target.connect() as connection:
        for request in ("read_recording", "read_model", "upload"):
            with pytest.raises(MudriveError, match="not a plain file name"):
                connection.ask(request, name="../../config.toml")
