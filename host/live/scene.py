"""What the live page draws, as plain values."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps

from antenna.array import Array
from antenna.geometry import Complexes
from antenna.merit import figures
from host.console import format_channels
from host.views import patterns, words

#: The page's charts are not much wider than this, in pixels.
_MOST_POINTS = 2880
_LARGEST_MAP = 241


class Scene:
    """Holds what stays the same while channels of one array fail."""

    def __init__(self, array: Array) -> None:
        self.array = array
        self._healthy = figures(array, array.design)
        self._traces = patterns.traces_of(array, _MOST_POINTS)
        self._scale = patterns.scale_for(array, self._healthy.get("sidelobe_db"), self._traces)
        self._healthy_cuts = self._cuts(array.design)
        places = patterns.layout_plane(array)[0].round(4).tolist()
        self._layout = {
            "elements": [[*xy, c + 1] for xy, c in zip(places, array.channel_of, strict=True)],
            "radius": 0.43 * patterns.element_pitch(array),
        }

    def view(self, failed: Sequence[int], weights: Complexes) -> dict[str, Any]:
        """The array with these channels, numbered from 0, failed and these weights applied."""
        array, damaged = self.array, self.array.damaged(failed)
        columns: list[Mapping[str, float]] = [self._healthy]
        columns += [figures(array, each) if each.any() else {} for each in (damaged, weights)]
        cuts = zip(
            self._traces, self._healthy_cuts, self._cuts(damaged), self._cuts(weights), strict=True
        )
        return {
            "name": array.name,
            "goal": words.goal_text(array),
            "layout": self._layout,
            "failed": [channel + 1 for channel in failed],
            "failed_text": format_channels(channel + 1 for channel in failed),
            "drive": (np.abs(weights) / array.codes.full_scale).round(3),
            "figures": words.figure_rows(columns),
            "scale": self._scale.label,
            "range_db": [self._scale.floor_db, 4],
            "cuts": [
                {
                    "title": trace.title,
                    "axis": trace.axis,
                    "angles": trace.angles.round(3),
                    "limit": trace.limit_db,
                    **dict(zip(("healthy", "damaged", "now"), levels, strict=True)),
                }
                for trace, *levels in cuts
            ],
            "map": self._map(weights) if patterns.is_planar(array) else None,
        }

    def _cuts(self, weights: Complexes) -> list[Any]:
        scale = self._scale
        return [
            np.maximum(scale.levels(weights, t.u), scale.floor_db).round(2) for t in self._traces
        ]

    def _map(self, weights: Complexes) -> dict[str, Any]:
        levels = patterns.uv_map(self._scale, weights, _LARGEST_MAP)
        pixels = colormaps["viridis"](1 - levels / self._scale.floor_db, bytes=True)
        return {"size": len(levels), "pixels": base64.b64encode(pixels.tobytes()).decode()}
