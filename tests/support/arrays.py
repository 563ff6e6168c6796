"""Small arrays made in a line."""

import numpy as np

from antenna.load import parse_array


def grid(columns, rows=1, spacing=0.5, group=None, **sections):
    layout = {"grid": [columns, rows], "spacing": spacing, "group": group}
    return parse_array({"layout": layout, **sections})


def from_table(folder, text, layout=None, **sections):
    (folder / "layout.csv").write_text(text)
    return parse_array({"layout": {"file": "layout.csv", **(layout or {})}, **sections}, folder)


def scattered(folder, count, size, seed=0, **sections):
    """Elements anywhere in a box of `size` wavelengths."""
    rows = np.random.default_rng(seed).random((count, 3)) * size
    text = "x,y,z\n" + "".join(f"{x},{y},{z}\n" for x, y, z in rows)
    return from_table(folder, text, **sections)
