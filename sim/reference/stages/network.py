"""The network's twin."""

import numpy as np

from firmware.outcomes import CODE_BITS
from firmware.prepared import layer_shapes
from firmware.search.stages import network
from firmware.search.stages.network import NETWORK, ONE, VALUE_BITS, WEIGHTS
from firmware.search.tables import Base
from sim.reference.workbench import Workbench

_STEP_SHIFT = network.VALUE_FRACTION + network.OUTPUT_SHIFT


def run(bench: Workbench) -> None:
    array = bench.array
    weights = WEIGHTS.unpack(bench.contents[WEIGHTS.number])["weight"]
    values = ONE * ~bench.live
    for shape in layer_shapes(array.channels, NETWORK.settings(bench.contents).width):
        layer, weights = np.split(weights, [shape[0] * shape[1]])
        sums = layer.reshape(shape) @ np.append(np.maximum(values, 0), ONE)
        limit = 1 << VALUE_BITS - 1
        values = np.clip(sums >> network.WEIGHT_FRACTION, -limit, limit - 1)

    scaled = values.reshape(-1, 2).T * np.array([[array.amplitude_mask], [array.phase_mask]])
    amplitude, phase = scaled + (1 << _STEP_SHIFT - 1) >> _STEP_SHIFT
    bench.write([np.clip(amplitude, -(1 << CODE_BITS), (1 << CODE_BITS) - 1), phase], Base.DESIGN)
    bench.evaluate()
