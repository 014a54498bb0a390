"""The many small files of a generated suite, kept in one zip archive in their folder.

A file keeps the path that it would have beside the archive. One that really lies there wins, so unpacking the archive
changes nothing, and a new file is written as any other and then moved in.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from batchgym.core.errors import InputError
from batchgym.core.files import atomic_path, read_data

BUNDLE = "files.zip"


def members(bundle: Path) -> list[Path]:
    """The paths of the files in an archive."""
    with _opened(bundle) as archive:
        return [bundle.with_name(name) for name in archive.namelist()]


def read_file(path: Path) -> Any:
    """The content of a JSON or YAML file, or else of the JSON file of that name in its folder's archive."""
    if not path.exists() and (bundle := path.with_name(BUNDLE)).is_file():
        with _opened(bundle) as archive:
            if path.name in archive.namelist():
                return json.loads(archive.read(path.name))
    return read_data(path)


def move_in(folder: Path) -> None:
    """Move a folder's instances and solutions into its archive. The same files give the same archive."""
    bundle, contents = folder / BUNDLE, {}
    loose = [path for path in folder.glob("[!.]*.json") if path.name != "references.json"]
    if not loose:
        return
    if bundle.exists():
        with _opened(bundle) as archive:
            contents = {name: archive.read(name) for name in archive.namelist()}
    contents |= {path.name: json.dumps(read_data(path), separators=(",", ":")).encode() for path in loose}
    with atomic_path(bundle) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name in sorted(contents):
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, contents[name], zipfile.ZIP_DEFLATED, 9)
    for path in loose:
        path.unlink()


@contextmanager
def _opened(bundle: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(bundle) as archive:
            yield archive
    except (OSError, EOFError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"is damaged ({error}); restore it, or install batchgym again", bundle) from None
