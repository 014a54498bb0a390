"""What a process that holds a user's code may tell the judge: lines of JSON, never a pickle."""

import json
import socket
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from batchgym.core.records import Record, Solution
from batchgym.core.result import Result

LONGEST_LINE = 16 * 2**20
LONGEST_MESSAGE, LONGEST_DETAILS = 500, 4000
_CLAIMS = ("status", "solution", "bound", "illegal_actions", "aids")


class Wire:
    """One end of a socket that carries `[kind, content]` lines."""

    def __init__(self, end: socket.socket) -> None:
        self.socket = end
        self.is_open = True
        self._partial = bytearray()

    def fileno(self) -> int:
        return self.socket.fileno()

    def send(self, kind: str, content: Any = None) -> None:
        self.socket.sendall(json.dumps([kind, content], default=_plain).encode() + b"\n")

    def receive(self) -> list[bytes]:
        """The lines that have come in. Call it only when the socket is readable."""
        try:
            chunk = self.socket.recv(2**16)
        except OSError:
            chunk = b""
        self.is_open = bool(chunk) and len(self._partial) < LONGEST_LINE
        self._partial += chunk
        if b"\n" not in chunk:
            return []
        *lines, rest = bytes(self._partial).split(b"\n")
        self._partial = bytearray(rest)
        return lines

    def propose(self, proposal: Any) -> None:
        try:
            if isinstance(proposal, Result):
                claims = {name: getattr(proposal, name) for name in (*_CLAIMS, "message")}
                self.send("result", claims | {"details": _details(proposal.details)})
            elif isinstance(proposal, Solution | Mapping):
                self.send("solution", proposal)
            else:
                self.send("nonsense", f"expected a solution, a dict or a Result, not a {type(proposal).__name__}")
        except (TypeError, ValueError, RecursionError) as error:
            self.send("nonsense", f"a solution must be plain data: {error}")


def parse(line: bytes) -> tuple[str, Any]:
    with suppress(ValueError, TypeError, RecursionError):
        kind, content = json.loads(line)
        return kind, content
    return "nonsense", "the run wrote to its connection with the judge"


def read_result(content: Mapping[str, Any]) -> Result:
    claims = {name: content[name] for name in _CLAIMS}
    return Result(**claims, message=brief(content["message"]), details=_details(content["details"]))


def brief(message: Any) -> str:
    """A user's message as one short, printable line."""
    return "".join(letter if letter.isprintable() else " " for letter in str(message)[:LONGEST_MESSAGE])


def _details(details: Any) -> dict[str, Any]:
    """What an algorithm says about itself must not cost it its solution, so whatever is unfit is dropped."""
    with suppress(TypeError, ValueError, RecursionError):
        if len(text := json.dumps(dict(details), default=_plain)) <= LONGEST_DETAILS:
            data = json.loads(text, parse_constant=str)
            json.dumps(data, ensure_ascii=False).encode()
            return data
    return {}


def _plain(item: Any) -> Any:
    if isinstance(item, Record):
        return item.to_dict()
    if isinstance(item, Mapping):
        return dict(item)
    if hasattr(item, "tolist"):
        return item.tolist()
    raise TypeError(f"it holds a {type(item).__name__}")
