"""Refuses an array whose keys are each valid, but which together make no sense."""

import numpy as np

from antenna import limits
from antenna.array import Array
from antenna.beam import SILENT
from antenna.directions import match_angles, sidelobe_angles
from antenna.errors import InputError
from antenna.field import field
from antenna.geometry import decibels, unit_vectors
from antenna.layouts import Placement
from antenna.sectors import holds, sector_weights

#: Phases that undo this much of the steered beam's gain were not meant to be steered again.
_DOUBLE_STEERING_DB = 3


def check_size(placement: Placement) -> None:
    across = np.ptp(placement.positions, axis=0).max()
    if not across <= limits.APERTURE_WAVELENGTHS:
        raise InputError(
            f"the array is {across:.3g} wavelengths across, past the limit of "
            f"{limits.APERTURE_WAVELENGTHS:,}: check the unit of its lengths and frequency_hz"
        )


def check_beam(array: Array) -> None:
    excitation = array.spec.excitation
    steered = field(array, array.design, array.beam)
    has_phases = excitation.phase_deg is not None or array.placement.phase_deg is not None
    if has_phases and excitation.steer:
        steering = np.exp(-2j * np.pi * array.centres @ array.beam)
        as_given = array.design / steering
        gain_db = decibels(field(array, as_given, array.beam))
        coherent_db = decibels(field(array, np.abs(as_given) * steering, array.beam))
        if gain_db - decibels(steered) > _DOUBLE_STEERING_DB > coherent_db - gain_db:
            raise InputError(
                "the given phases already point at excitation.beam, and steering would turn them "
                "again: set excitation.steer = false"
            )
    if array.spec.goal.kind != "match" and abs(steered) < SILENT:
        raise InputError(
            f"excitation.beam: the array radiates nothing at theta = {excitation.beam.theta:g}, "
            f"phi = {excitation.beam.phi:g}, so sidelobes have no beam to be measured against"
        )


def check_directions(array: Array) -> None:
    goal = array.spec.goal
    theta, phi = match_angles(array) if goal.kind == "match" else sidelobe_angles(array, 4, 1)
    if not len(theta):
        raise InputError(
            f"goal.main_lobe_deg: no direction of the pattern lies {goal.main_lobe_deg:g} degrees "
            "or more from the beam"
        )
    # An element pattern from a file refuses here what it does not cover.
    if array.element(unit_vectors(theta, phi)).max() < SILENT and goal.kind == "match":
        raise InputError("pattern.cuts: the element radiates nothing along them")
    for number, sector in enumerate(goal.sectors, 1):
        if not holds(sector, theta, phi).any():
            outside = " outside the main lobe" * (goal.kind == "sidelobes")
            raise InputError(f"goal.sectors[{number}]: holds no direction of the pattern{outside}")
    if not sector_weights(goal.sectors, theta, phi).any():
        raise InputError("goal.sectors: every direction has weight 0")
