"""The commented array file that `rebeam init` writes."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from antenna.array import Array
from antenna.beam import SECOND_BEAM_DB, beam_figures, suggest_main_lobe_deg
from antenna.load import parse_array
from antenna.spec.file import FORMAT_VERSION

_HEADING = """\
# An array for rebeam. Lengths are in wavelengths unless a key names a unit.
# Angles are in degrees: theta from +z, phi from +x. Paths start at this file.
"""
_COMMENTS = {
    "version": "of this file's format",
    "layout.grid": "columns along x, rows along y; element 1 is at the origin",
    "layout.spacing": "or [dx, dy]",
    "layout.file": "x_m, y_m, z_m, and optionally amplitude, phase_deg, failed, group",
    "element.kind": "isotropic, dipole, cosine, patch or file",
    "element.exponent": "field = cos(theta)^exponent",
    "element.file": "HFSS, Feko, CST, NEC or MSI Planet",
    "excitation.taper": "uniform, binomial, hamming, chebyshev or taylor",
    "excitation.sidelobe_db": "the taper's design level",
    "channel.attenuator": "or amplitude_bits = 8, for linear steps",
    "channel.control": "what recovery may change: both, amplitude or phase",
    "pattern.cuts": 'where the pattern is judged: cuts of one theta or phi, or "hemisphere"',
    "pattern.step_deg": "along a cut",
    "goal.kind": "sidelobes pushes down the highest one; match keeps the pattern's shape",
    "goal.main_lobe_deg": "sidelobes lie at least this far from the beam",
    "goal.max_gain_loss_db": "the most gain that failures and recovery together may cost",
    "goal.tolerance_db": "the mean error at which recovery starts",
}
_SUGGESTIONS = {
    "sidelobes": "# sidelobe_db = -20  # hold this level at the least loss of gain instead",
    "match": "# sectors = [{ theta = [0, 90], weight = 2 }]  # directions that count for more",
}
_COMMENT_COLUMN = 26


def starter_text(keys: Mapping[str, Any], goal: str | None, base_dir: Path) -> str:
    """The file for these keys, completed by a pattern and a goal that suit the array."""
    keys = {"version": FORMAT_VERSION, **keys}
    keys["channel"] = {
        "attenuator": {"bits": 7, "step_db": 0.25},
        "phase_bits": 8,
        "control": "both",
    }
    array = parse_array(tomllib.loads(_toml(keys)), base_dir)
    keys["pattern"] = array.spec.pattern.model_dump(mode="json", include={"cuts"})
    keys["goal"] = {"kind": (goal := goal or _natural_goal(array))}
    if goal == "sidelobes":
        keys["goal"] |= {"main_lobe_deg": suggest_main_lobe_deg(array), "max_gain_loss_db": 3}
    else:
        keys["pattern"]["step_deg"] = 5 if array.spec.pattern.cuts == "hemisphere" else 1
        keys["goal"]["tolerance_db"] = 1.5
    parse_array(tomllib.loads(text := _toml(keys)), base_dir)
    return f"{_HEADING}\n{text}{_SUGGESTIONS[goal]}\n"


def _natural_goal(array: Array) -> str:
    sidelobe_db = beam_figures(array, array.design)["sidelobe_db"]
    return "sidelobes" if sidelobe_db is not None and sidelobe_db < SECOND_BEAM_DB else "match"


def _toml(keys: Mapping[str, Any]) -> str:
    return "".join(f"{line}\n" for line in _lines(keys, ""))


def _lines(keys: Mapping[str, Any], prefix: str) -> Iterator[str]:
    for key, value in keys.items():
        if isinstance(value, Mapping) and not prefix:
            yield from ("", f"[{key}]", *_lines(value, f"{key}."))
        elif value is not None:
            line, comment = f"{key} = {_value(value)}", _COMMENTS.get(prefix + key)
            yield f"{line:{_COMMENT_COLUMN}}  # {comment}" if comment else line


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{key} = {_value(item)}" for key, item in value.items() if item is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str):
        # JSON's escapes are TOML's, but for DEL. An undecodable argument becomes a question mark.
        text = value.encode(errors="replace").decode()
        return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
    return f"{value:.15g}"
