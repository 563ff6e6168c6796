"""One trial: a fresh device meets one set of failures. This is what workers run."""

import copy
import hashlib
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from antenna.array import Array
from antenna.description import describe
from antenna.errors import DeviceError, InputError
from antenna.files import read_bytes
from antenna.merit import figures
from host.campaigns.plan import FailureSet
from host.devices.opening import open_device
from host.devices.software import SoftwareDevice


@dataclass(frozen=True)
class Trial:
    failed: FailureSet
    damaged: Mapping[str, float]
    recovered: Mapping[str, float]


@dataclass(frozen=True)
class Job:
    #: Loaded and settled, with no channel failed. Each trial takes a copy.
    device: SoftwareDevice
    #: Changes with anything that could change a trial's result.
    fingerprint: str
    version: str


def prepare(
    array: Array,
    device: str,
    board: str | None,
    method: str,
    seed: int | None,
    prepared: Path | None = None,
) -> Job:
    if device not in ("model", "float"):
        raise InputError(
            f"a campaign runs on --device model or float, not {device}. "
            "The model gives the same codes as the gateware"
        )
    with open_device(
        array, device, board=board, method=method, seed=seed, prepared=prepared
    ) as opened:
        assert isinstance(opened, SoftwareDevice)
    release = version("rebeam")
    settings = repr((release, device, opened.board, method, seed)).encode()
    settings += read_bytes(prepared) if prepared else b""
    return Job(opened, hashlib.sha256(settings + describe(array)).hexdigest()[:32], release)


def run_batch(job: Job, failure_sets: Sequence[FailureSet]) -> tuple[list[Trial], float]:
    """The trials, and the seconds that they took."""
    if version("rebeam") != job.version:
        raise DeviceError(f"a worker has rebeam {version('rebeam')}, and this is {job.version}")
    start = time.perf_counter()
    return [run_trial(job, failed) for failed in failure_sets], time.perf_counter() - start


def run_trial(job: Job, failed: FailureSet) -> Trial:
    device = copy.copy(job.device)
    array = device.array
    device.fail([*array.failed, *(number - 1 for number in failed)])
    answer = device.answer()
    applied = array.codes.weights(answer.amplitude_codes, answer.phase_codes, answer.failed)
    # Rounded, so that the last bits of one machine's arithmetic do not reach the result.
    damaged, recovered = (
        {name: round(value, 6) + 0.0 for name, value in figures(array, weights).items()}
        for weights in (array.damaged(answer.failed), applied)
    )
    return Trial(failed, damaged, recovered)
