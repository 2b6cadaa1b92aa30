"""Runs a command in the test's process, as the installed program would."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from piezosense.cli.app import run


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    def succeeded(self):
        assert self.status == 0, self.stderr
        return self

    def json(self):
        return json.loads(self.succeeded().stdout)

    def refused(self, *phrases):
        """Check for bad input's exit status, and a short error that holds each phrase."""
        assert self.status == 2, (self.status, self.stderr)
        lines = [line for line in self.stderr.splitlines() if not line.startswith("warning:")]
        assert 1 <= len(lines) <= 2, self.stderr
        for phrase in phrases:
            assert phrase in self.stderr, self.stderr


def run_command(*arguments):
    with redirect_stdout(io.StringIO()) as stdout, redirect_stderr(io.StringIO()) as stderr:
        status = run([str(argument) for argument in arguments])
    return Outcome(status, stdout.getvalue(), stderr.getvalue())
