"""Runs the `rebeam` command, in this process or as a process of its own."""

import io
import json
import os
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from host.cli import main

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Finished:
    status: int
    out: str
    err: str


def rebeam(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Finished(status, out.getvalue(), err.getvalue())


def rebeam_text(*arguments):
    """What a command that must succeed prints."""
    finished = rebeam(*arguments)
    assert finished.status == 0, finished.err
    return finished.out


def rebeam_json(*arguments):
    return json.loads(rebeam_text(*arguments, "--json"))


def refusal(*arguments, status=2):
    """The one message with which a command refuses."""
    finished = rebeam(*arguments)
    assert (finished.status, finished.out) == (status, ""), finished.err
    assert "Traceback" not in finished.err
    return finished.err


@contextmanager
def running(module, *arguments, **options):
    """`python -m module ...`, ended when the block is left."""
    with subprocess.Popen(
        [sys.executable, "-m", module, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        text=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def serving(*arguments):
    """Yields the address that `rebeam serve` or `rebeam watch` prints first."""
    with running("host", *arguments, stdout=subprocess.PIPE) as process:
        address = process.stdout.readline().strip()
        assert address, "the command ended without an address"
        yield address
