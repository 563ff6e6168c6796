"""The far-field exports of HFSS, Feko, CST and NEC."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from antenna.errors import InputError
from antenna.geometry import Reals
from antenna.patterns.blocks import Block, begins_with_number, from_decibels, number, numeric_rows

CST_HEADING = re.compile(r"^\s*(\S+)\s*\[deg\.?\s*\].*Abs\(", re.IGNORECASE)
NEC_TITLE = re.compile(r"- ?RADIATION PATTERNS ?-")


def hfss_blocks(lines: Sequence[str]) -> Iterator[Block]:
    """Two lines give start, stop and count of theta and phi. In the rows, phi runs fastest."""
    filled = [index for index, line in enumerate(lines) if line.strip()]
    axes = [[number(word, index) for word in lines[index].split()] for index in filled[:2]]
    if len(axes) < 2 or any(len(axis) != 3 or axis[2] < 1 or axis[2] % 1 for axis in axes):
        raise InputError("the first two lines should give start, stop and count of theta and phi")
    expected = int(axes[0][2] * axes[1][2])
    starts: list[tuple[float | None, int]] = []
    for index in filled[2:]:
        if not begins_with_number(lines[index]):
            key, *rest = lines[index].lower().split()
            if key == "frequency" and rest:
                starts.append((number(rest[0], index), index + 1))
            elif key != "frequencies":
                raise InputError(f"line {index + 1}: {lines[index].strip()!r:.40} is not a row")
    for frequency, start in starts or [(None, filled[1] + 1)]:
        rows = numeric_rows(lines, start, 4)
        if len(rows) != expected:
            raise InputError(
                f"{len(rows):,} rows follow line {start}, but the first two lines promise "
                f"{expected:,}"
            )
        spans = (np.linspace(first, last, int(count)) for first, last, count in axes)
        theta, phi = np.meshgrid(*spans, indexing="ij")
        yield Block(frequency, theta.ravel(), phi.ravel(), np.linalg.norm(rows, axis=1), "dBV")


def feko_blocks(lines: Sequence[str]) -> Iterator[Block]:
    """Each block has `#Key: value` lines, then a line of quoted column names."""
    keys: dict[str, tuple[str, int]] = {}
    for index, line in enumerate(lines):
        if not line.startswith("#"):
            continue
        names = [name.lower() for name in re.findall(r'"([^"]*)"', line)]
        if not re.match(r'#\s*"', line):
            key, _, value = line.lstrip("#").partition(":")
            keys[key.strip().lower()] = value.strip(), index
        elif not lines[index - 1].startswith("#") or '"' not in lines[index - 1]:
            if names[:2] != ["theta", "phi"]:
                raise InputError(f"line {index + 1}: export the far field over theta and phi")
            start = next((n for n in range(index, len(lines)) if lines[n][:1] not in "#*"), index)
            rows = numeric_rows(lines, start, len(names))
            counts = [keys.get(f"no. of {axis} samples") for axis in ("theta", "phi")]
            promised = np.prod([number(*count) for count in counts if count])
            if all(counts) and promised != len(rows):
                raise InputError(
                    f"{len(rows):,} rows follow line {index + 1}, but its header promises "
                    f"{promised:,.0f}"
                )
            frequency = number(*keys["frequency"]) if "frequency" in keys else None
            yield Block(frequency, rows[:, 0], rows[:, 1], *_feko_level(names, rows, index))


def _feko_level(names: Sequence[str], rows: Reals, index: int) -> tuple[Reals, str]:
    for column, name in enumerate(names):
        if name.endswith(("gain(total)", "directivity(total)")):
            return from_decibels(rows[:, column]), "dBi"
    parts = [n for n, name in enumerate(names) if re.fullmatch(r"(re|im)\(e(theta|phi)\)", name)]
    if len(parts) != 4:
        raise InputError(f"line {index + 1}: there is no total gain, nor Etheta and Ephi")
    return np.linalg.norm(rows[:, parts], axis=1), "dBV"


def cst_blocks(lines: Sequence[str]) -> Iterator[Block]:
    """Theta, phi, the total, then two polarisations, each with its unit in square brackets."""
    index = next((n for n, line in enumerate(lines) if CST_HEADING.match(line)), None)
    if index is None:
        raise InputError("there is no heading such as Theta [deg.] Phi [deg.] Abs(Dir.)[dBi]")
    heading = re.findall(r"([^\[]+)\[([^\]]*)\]", lines[index].replace(" ", "").lower())
    names = [name.strip() for name, _ in heading]
    if sorted(names[:2]) != ["phi", "theta"]:
        raise InputError(f"line {index + 1}: export the far field over theta and phi")
    ruled = index + 1 < len(lines) and lines[index + 1].lstrip().startswith("--")
    rows = numeric_rows(lines, index + 1 + ruled, len(names))
    if len(rows) != sum(map(begins_with_number, lines[index:])):
        raise InputError(f"text interrupts the pattern after its row {len(rows):,}")
    total, *parts = (column for column, name in enumerate(names) if name.startswith("abs("))
    # Directivity and gain are ratios of power, and so is a power density.
    is_gain = bool(re.match(r"abs\((dir|gain|grlz)", names[total]))
    is_power = is_gain or names[total] == "abs(p)"

    def magnitude(column: int) -> Reals:
        if heading[column][1].startswith("db"):
            return from_decibels(rows[:, column])
        return np.abs(rows[:, column]) ** (0.5 if is_power else 1)

    # Some writers leave the total at zero.
    columns = [total] if rows[:, total].any() or not parts else parts[:2]
    level = np.linalg.norm([magnitude(column) for column in columns], axis=0)
    theta, phi = rows[:, names.index("theta")], rows[:, names.index("phi")]
    yield Block(None, theta, phi, level, "dBi" if is_gain else "dB")


def nec_blocks(lines: Sequence[str]) -> Iterator[Block]:
    """A printed report. Each pattern's fifth column is the total gain in dBi."""
    frequency = None
    for index, line in enumerate(lines):
        if stated := re.search(r"FREQUENCY\s*[:=]\s*(\S+)\s*MHZ", line, re.IGNORECASE):
            frequency = number(stated[1], index) * 1e6
        elif NEC_TITLE.search(line):
            heading = range(index, min(index + 12, len(lines)))
            start = next((n + 1 for n in heading if "DEGREES" in lines[n]), len(lines))
            rows = numeric_rows(lines, start, 5, exact=False)
            yield Block(frequency, rows[:, 0], rows[:, 1], from_decibels(rows[:, 4]), "dBi")
