"""A file that gains a line as each run ends, and loses none to a kill or a full disk."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from batchgym.core.errors import BatchGymError, InputError


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a journal against other writers, and drop the half line that a killed one may have left."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        journal = path.open("a+b")
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror}); choose another folder", path.parent) from None
    with journal:
        try:
            import fcntl

            fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("is in use by another benchmark; wait, or choose another", path.parent) from None
        except (OSError, ImportError):
            pass  # Windows and some cluster file systems have no such locks.
        journal.seek(0)
        journal.truncate(journal.read().rfind(b"\n") + 1)
        yield


def append_line(path: Path, line: bytes) -> None:
    try:
        with path.open("ab") as journal:
            journal.write(line)
            journal.flush()
            os.fsync(journal.fileno())
    except OSError as error:
        advice = "the runs so far are kept, so free some space and repeat the command"
        raise BatchGymError(f"{path}: cannot be written ({error.strerror}); {advice}") from None
