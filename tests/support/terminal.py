"""A person at a terminal, who reads what a command prints and types."""

import contextlib
import os
import select
import subprocess

from tests.support.clock import wait_for


class Terminal:
    def __init__(self, words, **options):
        self._ours, theirs = os.openpty()
        self.process = subprocess.Popen(words, stdin=theirs, stdout=theirs, stderr=theirs, **options)
        os.close(theirs)
        self.screen, self._seen = "", 0

    def expect(self, text):
        """Wait for this to be printed, after whatever was last expected."""

        def is_printed():
            ended = self.process.poll() is not None
            self._read()
            assert text in self.screen[self._seen :] or not ended, self.screen
            return text in self.screen[self._seen :]

        try:
            wait_for(is_printed, timeout_s=300)
        except AssertionError:
            print(self.screen)
            raise
        self._seen = self.screen.index(text, self._seen) + len(text)

    def type(self, keys):
        self._read()
        self._seen = len(self.screen)
        os.write(self._ours, keys.encode())

    def answer(self, question, line=""):
        self.expect(question)
        self.type(f"{line}\n")

    def exit_status(self):
        wait_for(lambda: self._read() or self.process.poll() is not None, timeout_s=300)
        self._read()
        return self.process.returncode

    def _read(self):
        with contextlib.suppress(OSError):  # the command has ended
            while select.select([self._ours], [], [], 0)[0] and (data := os.read(self._ours, 4096)):
                self.screen += data.decode(errors="replace")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self._ours)
