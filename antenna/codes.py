"""What each amplitude and phase code does to a channel's weight."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from antenna.geometry import Complexes, Integers, Reals
from antenna.spec.channel import Channel


@dataclass(frozen=True, eq=False)
class CodeBook:
    """A channel's weight is amplitude[code] * phase[code] * channel_gain[channel].

    Weights are relative to the design's largest. Ideal parts have real amplitudes, unit phasors
    and unit gains; a calibration gives each state its real phase and loss.
    """

    amplitude: Complexes
    phase: Complexes
    channel_gain: Complexes

    @classmethod
    def ideal(cls, channel: Channel, channels: int) -> Self:
        codes = np.arange(2**channel.amplitude_code_bits)
        if channel.attenuator:
            levels = 10 ** (-codes * channel.attenuator.step_db / 20)
        else:
            levels = codes / codes[-1]
        turns = np.arange(2**channel.phase_bits) / 2**channel.phase_bits
        return cls(
            amplitude=(levels * 10 ** (channel.headroom_db / 20)).astype(complex),
            phase=np.exp(2j * np.pi * turns),
            channel_gain=np.ones(channels, complex),
        )

    @property
    def full_scale(self) -> float:
        return float(np.abs(self.amplitude).max())

    @property
    def off_code(self) -> int:
        """The quietest amplitude code."""
        return int(np.abs(self.amplitude).argmin())

    def weights(
        self, amplitude_codes: ArrayLike, phase_codes: ArrayLike, failed: Iterable[int] = ()
    ) -> Complexes:
        amplitude = self.amplitude[np.asarray(amplitude_codes)]
        weights = amplitude * self.phase[np.asarray(phase_codes)] * self.channel_gain
        weights[..., list(failed)] = 0
        return weights

    def nearest(self, weights: ArrayLike) -> tuple[Integers, Integers]:
        """The amplitude and phase codes that come closest to `weights`."""
        wanted = np.asarray(weights, complex) / self.channel_gain
        levels, phase_loss = np.abs(self.amplitude), np.abs(self.phase)
        amplitude_codes = nearest_state(levels, np.abs(wanted) / phase_loss.mean())
        # Real attenuators turn the phase and real phase shifters lose power, so each choice
        # is made again in the light of the other.
        phase_codes = self._nearest_phase(wanted, amplitude_codes)
        amplitude_codes = nearest_state(levels, np.abs(wanted) / phase_loss[phase_codes])
        return amplitude_codes, self._nearest_phase(wanted, amplitude_codes)

    def _nearest_phase(self, wanted: Complexes, amplitude_codes: Integers) -> Integers:
        angle = np.angle(wanted) - np.angle(self.amplitude[amplitude_codes])
        states = np.angle(self.phase) % (2 * np.pi)
        circle = np.concatenate([states - 2 * np.pi, states, states + 2 * np.pi])
        return nearest_state(circle, angle % (2 * np.pi)) % len(states)


def nearest_state(states: Reals, wanted: Reals) -> Integers:
    order = np.argsort(states, kind="stable")
    ascending = states[order]
    return order[np.searchsorted((ascending[:-1] + ascending[1:]) / 2, wanted)]
