"""Small pictures of the best plans, each drawn once."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from batchgym.api.documents import plot
from batchgym.bench.catalogue.kinds import kind_of
from batchgym.bench.catalogue.suites import checksum
from batchgym.bench.scoring.tables import Table, Target
from batchgym.core.files import atomic_path

WIDTH, TALLEST, QUALITY = 960, 2400, 55
MOST_PICTURES, MOST_OF_GENERATED = 30, 1
"""Of one table. A picture weighs as much as a hundred stored runs, and a generator's plants look alike."""


def pictured(table: Table) -> list[Target]:
    """The instances of a table whose best plans are drawn."""
    is_generated = table.plan.version is not None and kind_of(table.plan.suite).size > 0
    return [target for target in table.targets if target.solution][
        : MOST_OF_GENERATED if is_generated else MOST_PICTURES
    ]


def picture_name(target: Target) -> str | None:
    """The picture's path within the results folder."""
    if target.solution is None:
        return None
    return f"pictures/{checksum([target.case.checksum, target.solution.to_dict()])[:16]}.webp"


def update_pictures(folder: Path, targets: Iterable[Target], draw: bool) -> None:
    """Draw the pictures that are missing, and remove those of plans that are no longer the best."""
    wanted = {folder / name: target for target in targets if (name := picture_name(target))}
    for path in set(folder.glob(f"pictures/{'[0-9a-f]' * 16}.webp")) - set(wanted):
        path.unlink()
    for path, target in wanted.items():
        if draw and not path.exists():
            _draw(target, path)


def _draw(target: Target, path: Path) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure = plot(target.instance, target.solution)
    figure.set_dpi(min(WIDTH / figure.get_figwidth(), TALLEST / figure.get_figheight()))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    with atomic_path(path) as scratch:
        Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(scratch, quality=QUALITY)
