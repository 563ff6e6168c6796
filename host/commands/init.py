"""`rebeam init`: write a commented array file from a few flags."""

import os
import re
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from antenna.errors import InputError
from host import console


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def command(
    path: Annotated[Path, typer.Argument(metavar="[ARRAY.toml]", help="The file to write.")] = Path(
        "array.toml"
    ),
    grid: Annotated[
        str | None, _option("COLUMNSxROWS", "Such as 8x8, or 32 for a line. By default 16.")
    ] = None,
    spacing: Annotated[
        str | None, _option("DX[xDY]", "The grid's spacing in wavelengths. By default 0.5.")
    ] = None,
    layout: Annotated[Path | None, _option("FILE", "Instead of a grid: a table.")] = None,
    frequency_hz: Annotated[float | None, _option("HZ", "Such as 2.4e9.")] = None,
    element: Annotated[
        str, _option("KIND", "isotropic (the default), dipole, cosine, or a pattern file.")
    ] = "isotropic",
    taper: Annotated[
        str | None,
        _option("NAME", "uniform, binomial, hamming, taylor or chebyshev (a grid's default)."),
    ] = None,
    sidelobe_db: Annotated[
        float | None, _option("DB", "The level of a chebyshev or taylor taper. By default -30.")
    ] = None,
    theta: Annotated[float | None, _option("DEG", "The beam's angle from +z.")] = None,
    phi: Annotated[float | None, _option("DEG", "The beam's angle from +x.")] = None,
    goal: Annotated[
        str | None,
        _option("KIND", "sidelobes or match. By default sidelobes, where there are any."),
    ] = None,
    name: Annotated[str | None, _option("TEXT", "What reports call the array.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Write a commented array file to start from."""
    from antenna.files import write_atomically
    from host.export import check_path
    from host.starter import starter_text

    check_path(path, (".toml",))
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists: choose another name, or add --force to replace it")
    if layout and (grid or spacing):
        raise InputError("give either --layout, or --grid and --spacing")
    taper = taper or ("uniform" if layout else "chebyshev")
    if sidelobe_db is None and taper in ("chebyshev", "taylor"):
        sidelobe_db = -30
    # A dipole along z radiates nothing upwards, so its beam starts broadside on the horizon.
    broadside = 90 if element == "dipole" and theta is None else 0
    beam = {
        "theta": broadside if theta is None else theta,
        "phi": broadside if phi is None else phi,
    }
    keys = {
        "name": path.stem if name is None else name,
        "frequency_hz": frequency_hz,
        "layout": {"file": _seen_from(path, layout)} if layout else _grid(grid, spacing),
        "element": _element(element, path),
        "excitation": {"taper": taper, "sidelobe_db": sidelobe_db, "beam": beam},
    }
    write_atomically(path, starter_text(keys, goal, path.parent))
    console.say(f"Wrote {path}. Next:")
    console.say(f"  rebeam check {shlex.quote(str(path))}")
    console.say(f"  rebeam recover {shlex.quote(str(path))} --fail 2")


def _grid(grid: str | None, spacing: str | None) -> dict[str, Any]:
    size = re.fullmatch(r"([0-9]{1,9})(?:\s*[xX,\u00d7]\s*([0-9]{1,9}))?", (grid or "16").strip())
    if not size:
        raise InputError(f"--grid {grid!r} is not a size: write 8x8, or 32 for a line")
    try:
        steps = [float(step) for step in (spacing or "0.5").lower().split("x")]
    except ValueError:
        raise InputError(f"--spacing {spacing!r} is not a spacing: write 0.5 or 0.5x0.7") from None
    return {"grid": [int(size[1]), int(size[2] or 1)], "spacing": steps if steps[1:] else steps[0]}


def _element(element: str, path: Path) -> dict[str, Any]:
    if element in ("isotropic", "dipole"):
        return {"kind": element}
    if element == "cosine":
        return {"kind": element, "exponent": 1}
    if not Path(element).suffix:
        raise InputError(
            f"--element {element!r} is not isotropic, dipole, cosine or a pattern file; for a "
            "patch, give its sizes in the file afterwards"
        )
    return {"kind": "file", "file": _seen_from(path, Path(element))}


def _seen_from(array_file: Path, other: Path) -> str:
    """Paths on the command line start here, and those in an array file at that file."""
    if other.is_absolute():
        return other.as_posix()
    return Path(os.path.relpath(other.resolve(), array_file.parent.resolve())).as_posix()
