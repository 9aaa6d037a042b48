"""Public data by name, against a server on loopback."""

import hashlib
import socket
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from mne.datasets import eegbci

from firmware_bridge import MudriveError
from host import read_recording
from host.recordings import public
from host.recordings.reading import read_sources
from host.recordings.recording import Event, ReadOptions, Recording
from tests.support.commands import assert_refused, mudrive
from tests.support.files import physionet_run, write_edf
from tests.support.recording_files import noise_uv, write_bnci

RUN = Recording(name="", channels=("C3..", "C4.."), rate_hz=160, samples_uv=noise_uv(1600, 2))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if (body := self.server.files.get(self.path)) is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: self.server.cut_at])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """Unless a test starts the server, the mirror is a closed port of our own: no test can reach the real hosts."""
    for name in ("MNE_DATASETS_EEGBCI_PATH", "MNE_DATASETS_BNCI_PATH", "MNE_DATASETS_PETERSON2020_PATH"):
        monkeypatch.setenv(name, str(tmp_path / "mne"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MUDRIVE_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        yield tmp_path / "mne"


@pytest.fixture
def server(cache, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.cut_at = {}, [], None
        server.url = f"http://127.0.0.1:{server.server_port}/"
        monkeypatch.setenv("MUDRIVE_MIRROR", server.url)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def physionet(server, tmp_path, monkeypatch):
    """Subjects 7 and 8 as small files, with their checksums in place of the published ones."""
    run = replace(RUN, events=(Event(0, 4, "T0"), Event(4, 4, "T1")))
    body = write_edf(tmp_path / "run.edf", run).read_bytes()
    names = [f"S00{subject}/S00{subject}R{number:02}.edf" for subject in (7, 8) for number in (1, 4, 6, 8, 12)]
    server.files = {f"/eegmmidb/{name}": body for name in names}
    monkeypatch.setattr(public, "_checksums", lambda *_: dict.fromkeys(names, hashlib.sha256(body).hexdigest()))
    return server


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_a_subject_is_downloaded_once_into_the_folder_that_mne_uses(physionet):
    for _ in range(2):
        recordings = read_sources(["physionet:7"], ReadOptions())
    assert [(r.name, r.person) for r in recordings] == [(f"S007R{n:02}.edf", "physionet:7") for n in (4, 8, 12)]
    by_mne = eegbci.load_data(7, [4, 8, 12], base_url=f"{physionet.url}files/eegmmidb/1.0.0/", update_path=False)
    assert by_mne == public.fetch("physionet:7")
    assert len(physionet.asked) == 3


def test_runs_of_different_tasks_keep_their_own_classes(physionet):
    recordings = read_sources(["PhysioNet:7-8:1,4,6"], ReadOptions())
    assert [recording.events[1].label for recording in recordings] == ["rest", "left", "hands"] * 2
    assert read_recording("physionet:8:6").person == "physionet:8"
    with pytest.raises(MudriveError, match="stands for 3 files"):
        read_recording("physionet:7")


def test_a_broken_download_leaves_nothing_and_the_next_try_goes_on(physionet, cache):
    public.fetch("physionet:7:4")
    physionet.cut_at = 1000
    assert_refused(mudrive("inspect", "physionet:7"), "broke", "S007R08.edf", "1 more")
    assert [path.name for path in files_in(cache)] == ["S007R04.edf"]
    physionet.cut_at = None
    assert len(public.fetch("physionet:7")) == 3


def test_a_file_of_the_users_own_is_kept_with_a_warning(physionet, caplog):
    path = public.fetch("physionet:7:4")[0]
    write_edf(path, RUN)
    assert read_recording("physionet:7:4").events == ()
    assert "not the published ones" in caplog.text


@pytest.mark.parametrize(
    ("name", "address"),
    [
        ("physionet:109:14", "/eegmmidb/S109/S109R14.edf"),
        ("bci-iv-2a:9:E", "/001-2014/A09E.mat"),
        ("grasp:12:0", "/ds003810/sub-12/eeg/sub-12_task-MIvsRest_run-0_eeg.edf"),
        ("bci-iv-2b:1:T", "/004-2014/B01T.mat"),
    ],
)
def test_what_is_not_the_published_file_is_not_kept(server, cache, name, address):
    assert_refused(mudrive("inspect", name), "answered 404")
    server.files[address] = b"MATLAB 5.0, but another" if "2a" in name else b"<html>Please sign in</html>"
    assert_refused(mudrive("inspect", name), "not the published file")
    assert not files_in(cache)


def test_the_published_checksum_accepts_the_real_file(server, real_data):
    server.files["/eegmmidb/S001/S001R04.edf"] = physionet_run(real_data, 1, 4).read_bytes()
    assert len(read_recording("physionet:1:4").channels) == 64


def test_bnci_data_is_downloaded_or_found_in_an_older_moabb_folder(server, cache, tmp_path):
    write_bnci(cache / "MNE-bnci-data/database/data-sets/004-2014/B04T.mat", 6)
    server.files["/004-2014/B04E.mat"] = write_bnci(tmp_path / "served.mat", 6).read_bytes()
    assert [r.person for r in read_sources(["bci-iv-2b:4"], ReadOptions())] == ["bci-iv-2b:4"] * 2
    assert server.asked == ["/004-2014/B04E.mat"]


def test_the_grasp_set_arrives_with_its_classes_and_its_person(server, cache, tmp_path):
    marks = [(1, "Start_Of_Trial"), (2, "Right"), (6, "End_Of_Trial"), (6.5, "Correct"), (7, "Tongue")]
    run = replace(RUN, events=[Event(onset_s, 0, f"OVTK_GDF_{name}") for onset_s, name in marks])
    names = [f"sub-{s}/eeg/sub-{s}_task-MIvsRest_run-{n}_eeg.edf" for s in ("03", "10", "12") for n in (1, 2, 3, 4)]
    server.files = {f"/ds003810/{name}": write_edf(tmp_path / "run.edf", run).read_bytes() for name in names}
    recordings = read_sources(["grasp:3", "grasp:10-12:1,2"], ReadOptions())
    assert [r.person for r in recordings] == ["grasp:3"] * 4 + ["grasp:10"] * 2 + ["grasp:12"] * 2
    assert [e for e in recordings[0].events if e.label in recordings[0].class_labels] == [
        (2, 4, "grasp"),
        (7, 3, "rest"),
    ]
    assert (cache / "MNE-peterson2020-data" / names[0]).is_file()


def test_offline_the_error_says_where_to_put_the_files(cache):
    place = cache / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R04.edf"
    assert_refused(mudrive("inspect", "physionet:1-109"), "no connection", place, "326 more")
    assert_refused(mudrive("inspect", "bci-iv-2a:1"), cache / "MNE-bnci-data/~bci/database/001-2014/A01T.mat")


@pytest.mark.parametrize(
    ("name", "mention"),
    [
        ("physionet:110", "1 to 109"),
        ("physionet:9-3", "'9-3'"),
        ("physionet:", "subjects"),
        ("physionet:1:15", "1 to 14"),
        ("bci-iv-2a:10", "1 to 9"),
        ("bci-iv-2a:1:X", ":T"),
        ("grasp:11", "2 to 12 but not 11"),
        ("grasp:3:5", "0 to 4"),
        ("physio:1", "physionet:7"),
    ],
)
def test_a_mistaken_name_gets_one_line(name, mention):
    assert_refused(mudrive("inspect", name), mention)
