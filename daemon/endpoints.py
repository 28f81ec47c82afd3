"""Where the sockets are, and opening them with errors that say what to do."""

import fcntl
import ipaddress
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

import zmq

from beamscout.policy.errors import InputError

DEFAULT_EVENTS = "tcp://127.0.0.1:5571"

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]


def default_commands() -> str:
    """A Unix socket in a folder of this user's own."""
    if os.geteuid() == 0:
        folder = Path("/run/beamscout")
    elif "XDG_RUNTIME_DIR" in os.environ:
        folder = Path(os.environ["XDG_RUNTIME_DIR"], "beamscout")
    else:
        folder = Path(tempfile.gettempdir(), f"beamscout-{os.geteuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.lstat().st_uid != os.geteuid():
            raise InputError(f"{folder} belongs to another user; name another socket with --commands")
    return f"ipc://{folder}/commands"


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach the endpoint."""
    scheme, _, address = endpoint.partition("://")
    if scheme not in ("tcp", "ipc", "inproc") or not address:
        raise InputError(f"{endpoint!r} is not an endpoint; write tcp://HOST:PORT or ipc://PATH")
    if scheme != "tcp":
        return True
    host, _, port = address.rpartition(":")
    if not host or not (port == "*" or (port.isdecimal() and int(port) < 65536)):
        raise InputError(f"{endpoint!r} needs a host and a port below 65536, as in {DEFAULT_EVENTS}")
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def require_local(endpoint: str, insecure: bool) -> None:
    if not is_local(endpoint) and not insecure:
        raise InputError(
            f"{endpoint} is beyond this machine, and messages are neither authenticated nor encrypted; "
            "pass --insecure if you trust that network"
        )


def bind(socket: Socket, endpoint: str, flag: str, cleanup: ExitStack) -> str:
    """Listen, and return the endpoint with any wildcard port filled in. `flag` is how to choose another."""
    in_use = InputError(f"{endpoint} is in use, perhaps by another beamscout; stop that, or change {flag}")
    is_file = endpoint.startswith("ipc://") and not endpoint.startswith("ipc://@")
    path = Path(endpoint.removeprefix("ipc://"))
    try:
        if is_file:
            # ZeroMQ deletes whatever is at the path, be it a user's file or another daemon's socket.
            if path.exists() and not path.is_socket():
                raise InputError(f"{path} exists and is not a socket; change {flag}")
            path.parent.mkdir(mode=0o750, parents=True, exist_ok=True)
            lock = cleanup.enter_context(path.with_name(path.name + ".lock").open("a"))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        socket.ipv6 = "[" in endpoint
        socket.bind(endpoint.replace("://localhost:", "://127.0.0.1:"))
        if is_file:
            path.chmod(0o660)
    except BlockingIOError:
        raise in_use from None
    except (OSError, zmq.ZMQError) as error:
        if error.errno == zmq.EADDRINUSE:
            raise in_use from None
        raise InputError(f"cannot listen on {endpoint}: {error.strerror}") from None
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def connect(socket: Socket, endpoint: str) -> None:
    """Connect in the background, now or whenever the other side appears."""
    is_local(endpoint)
    try:
        socket.ipv6 = "[" in endpoint
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        raise InputError(f"cannot connect to {endpoint}: {error.strerror}") from None
