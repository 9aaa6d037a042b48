"""A real sshd on loopback. Its keys, both configurations and known_hosts are in a scratch folder."""

import contextlib
import getpass
import os
import select
import shlex
import shutil
import socket
import socketserver
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from tests.support.clock import wait_for

ROOT = Path(__file__).resolve().parents[2]


class Wire(socketserver.ThreadingTCPServer):
    """The network between ssh and sshd, which a test can cut or freeze."""

    daemon_threads = True

    def __init__(self, sshd_port):
        super().__init__(("127.0.0.1", 0), None)
        self._sshd_port = sshd_port
        self.mend()

    def mend(self):
        self.bytes_until_cut, self.frozen = float("inf"), False

    def cut(self):
        self.bytes_until_cut = 0

    def finish_request(self, client, _):
        with socket.create_connection(("127.0.0.1", self._sshd_port)) as server, contextlib.suppress(OSError):
            while self.bytes_until_cut > 0:
                for source in select.select([] if self.frozen else [client, server], [], [], 0.02)[0]:
                    if self.bytes_until_cut <= 0 or not (data := source.recv(1 << 14)):
                        return
                    (server if source is client else client).sendall(data)
                    self.bytes_until_cut -= len(data)


@contextlib.contextmanager
def loopback_ssh(folder):
    """Gives the `Wire`. Meanwhile `ssh` on the PATH reads only the scratch configuration, whose one host is `pi`."""
    sshd, ssh = shutil.which("sshd", path=f"{os.defpath}:/usr/sbin"), shutil.which("ssh")
    if not (sshd and ssh):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs OpenSSH's server and client")
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)  # a root sshd will not start without it
    for key in ("host_key", "user_key"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
    _write_script(folder / "laptop" / "ssh", ssh, "-F", folder / "ssh_config")
    _write_script(folder / "pi" / "mudrive-edge", "env", f"PYTHONPATH={ROOT}", sys.executable, "-m", "edge")
    (folder / "pi" / ".bashrc").write_text('printf \'Welcome to a chatty shell\\n{"no": "end of line"}\'\n')
    (folder / "known_hosts").write_text(f"pi {(folder / 'host_key.pub').read_text()}")

    with _running_sshd(sshd, folder) as port, Wire(port) as wire, pytest.MonkeyPatch.context() as patch:
        (folder / "ssh_config").write_text(
            f"HostName 127.0.0.1\nPort {wire.server_address[1]}\nUser {getpass.getuser()}\nHostKeyAlias pi\n"
            f"IdentityFile {folder}/user_key\nIdentitiesOnly yes\nIdentityAgent none\nBatchMode yes\n"
            f"UserKnownHostsFile {folder}/known_hosts\nGlobalKnownHostsFile /dev/null\n"
            "StrictHostKeyChecking yes\nUpdateHostKeys no\nKexAlgorithms curve25519-sha256\nRequestTTY force\n"
        )
        patch.setenv("PATH", str(folder / "laptop"), prepend=os.pathsep)
        threading.Thread(target=wire.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield wire
        finally:
            wire.cut()
            wire.shutdown()


@contextlib.contextmanager
def _running_sshd(sshd, folder):
    log = folder / "sshd.log"
    for _ in range(5):  # another test may take the port first
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        (folder / "sshd_config").write_text(
            f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host_key\nPidFile none\n"
            f"AuthorizedKeysFile {folder}/user_key.pub\nStrictModes no\nAuthenticationMethods publickey\n"
            "UsePAM no\nPermitUserRC no\nDisableForwarding yes\n"
            f"SetEnv HOME={folder}/pi PATH={folder}/pi:{os.defpath}\n"
        )
        log.write_text("")
        with subprocess.Popen([sshd, "-D", "-f", folder / "sshd_config", "-E", log]) as process:
            try:
                wait_for(lambda: "Server listening" in log.read_text() or process.poll() is not None)
                if process.poll() is None:
                    yield port
                    return
            finally:
                process.terminate()
    pytest.fail(f"sshd does not start: {log.read_text()}")


def _write_script(path, *words):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, words))} "$@"\n')
    path.chmod(0o755)
