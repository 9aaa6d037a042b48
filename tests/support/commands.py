"""Running the two commands as a user would."""

import contextlib
import io
import subprocess
import sys
from unittest import mock

import edge.__main__
import host.__main__


def _call(main, words):
    """In this process, which saves importing numba and scikit-learn for every call."""
    stdout, stderr = io.StringIO(), io.StringIO()
    status = 0
    with (
        mock.patch.object(sys, "argv", ["program", *map(str, words)]),
        mock.patch("logging.basicConfig"),
        contextlib.redirect_stdout(stdout),
        contextlib.redirect_stderr(stderr),
    ):
        try:
            main()
        except SystemExit as exit_:
            status = exit_.code or 0
    return subprocess.CompletedProcess(words, status, stdout.getvalue(), stderr.getvalue())


def mudrive(*words):
    return _call(host.__main__.main, words)


def mudrive_edge(*words):
    return _call(edge.__main__.main, words)


@contextlib.contextmanager
def running(module, *words, **options):
    with subprocess.Popen([sys.executable, "-m", module, *map(str, words)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def assert_refused(result, *mentions):
    """One line on standard error that has every mention, and exit status 2."""
    assert result.returncode == 2, result.stdout + result.stderr
    assert len(result.stderr.splitlines()) == 1, result.stderr
    for mention in mentions:
        assert str(mention) in result.stderr
