"""Sockets, and the keyboard. A further run sends nothing, and receives what the first run received."""

import contextlib
import errno
import functools
import socket
import ssl
import sys
from collections.abc import Callable
from typing import Any

from fuzzyopt.inputs.sandbox import runs

_NETWORK = "uses the network"
_SENDS = ("connect", "connect_ex", "send", "sendall", "sendto", "sendmsg", "sendfile")
_RECEIVES = ("recv", "recvfrom", "recv_into")
_OTHER_WAYS = {"socket.connect", "socket.sendto", "syslog.syslog"}
_OTHER_WAYS |= {f"os.{name}" for name in ("system", "exec", "spawn", "posix_spawn", "startfile")}


def _replayed(does: str, step: str, question: Any, action: Callable[[], Any], unknown: Any = None) -> Any:
    call = runs.current.call(does, question, step)
    if not runs.current.again:
        try:
            call.answer = [action()]
        except OSError as error:
            call.answer = [error]
    [answer] = call.answer or [unknown]
    if isinstance(answer, OSError):
        raise answer
    return answer


def _is_private(connection: socket.socket) -> bool:
    """Whether a socket is one of a pair, by which threads and workers speak to each other."""
    with contextlib.suppress(OSError):
        return bool(connection.getpeername() == connection.getsockname() == "")
    return False


def _use(method: Callable[..., Any], connection: socket.socket, /, *args: Any, **options: Any) -> Any:
    name, action = method.__name__, functools.partial(method, connection, *args, **options)
    if _is_private(connection):
        return action()
    if name in _SENDS:
        question = [bytes(x) if isinstance(x, (bytearray, memoryview)) else x for x in args]
        answer = _replayed(_NETWORK, name, question, action)
        return len(args[0]) if name in ("send", "sendto") and runs.current.again else answer
    if name != "recv_into":
        return _replayed(_NETWORK, name, None, action, b"")
    received = _replayed(_NETWORK, name, None, lambda: bytes(memoryview(args[0])[: action()]), b"")
    memoryview(args[0]).cast("B")[: len(received)] = received
    return len(received)


def _look_up(function: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
    unknown = socket.gaierror(errno.EACCES, "fuzzyopt did not see the first run look this name up")
    return _replayed(_NETWORK, "look up", args, lambda: function(*args, **options), unknown)


def _encrypt(method: Callable[..., Any], context: Any, /, sock: socket.socket, *args: Any, **options: Any) -> Any:
    """What is recorded is the plain text, so a further run needs no handshake."""
    return sock if runs.current.again else method(context, sock, *args, **options)


def _ask(function: Callable[..., Any], /, *prompt: Any) -> Any:
    return _replayed("asks for input", "", None, lambda: function(*prompt), "")


def _refuse(event: str, arguments: tuple[Any, ...]) -> None:
    """The last guard, for a way out that has no stand-in."""
    if event in _OTHER_WAYS and runs.current.again and runs.is_watched():
        runs.current.doubt(f"calls {event}, which is not done with other values of the data.")
        raise PermissionError(errno.EACCES, f"fuzzyopt does not call {event} with other values of the data")


def install() -> dict[Any, Any]:
    for kind in (ssl.SSLSocket, socket.socket):
        for name in (name for name in (*_SENDS, *_RECEIVES) if hasattr(kind, name)):
            runs.intercept(kind, name, _use)
    runs.intercept(socket, "getaddrinfo", _look_up)
    runs.intercept(ssl.SSLContext, "wrap_socket", _encrypt)
    sys.addaudithook(_refuse)
    return {input: _ask}
