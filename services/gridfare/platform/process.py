"""What each of the platform's processes needs from the operating system."""

import ipaddress
import mmap
import os
import shutil
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridfare_shared.errors import InputError
from gridfare_shared.runtime.settings import MB, Settings


@contextmanager
def prepared() -> Iterator[Path]:
    """Set what NumPy and the Prometheus client read as they are imported, so enter this first.

    Gives a private folder that lasts as long as the process. It is in memory where that is
    possible, since writing a metric to a full disk would kill the writer.
    """
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # One core a worker; scale by replicas.
    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    folder = Path(tempfile.mkdtemp(prefix="gridfare-", dir=memory))
    os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(folder)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def listen(host: str, port: int) -> socket.socket:
    """A listening socket. Naming TCP lets asyncio turn off Nagle's delay."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(
            host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP
        )[0]
        listener = socket.socket(family, kind, protocol)
        try:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(address)
            listener.listen(2048)
        except OSError:
            listener.close()
            raise
    except OSError as error:
        message = f"Gridfare cannot listen on {host}:{port}: {error.strerror}."
        raise InputError(f"{message} Give another host or port.") from None
    return listener


def listen_as_gateway(settings: Settings) -> socket.socket:
    """The gateway's socket, unless it would let the network in with no key."""
    if not (settings.api_keys or settings.allow_anonymous or _is_loopback(settings.host)):
        raise InputError(
            f"On {settings.host}, anyone who can reach this machine could use the gateway and "
            "read its data. Set GRIDFARE_API_KEYS, or set GRIDFARE_ALLOW_ANONYMOUS=true."
        )
    return listen(settings.host, settings.port)


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def resident_mb(pid: int) -> float:
    """A process's resident memory. It is 0 where there is no /proc, or no such process."""
    try:
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * mmap.PAGESIZE / MB
    except OSError:
        return 0.0


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
