"""Bytes by path, in a folder or a bucket. A file appears whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

import fsspec

from gridfare_shared.errors import InputError, UnreachableError
from gridfare_shared.runtime.outages import patiently
from gridfare_shared.runtime.settings import MB, Settings

T = TypeVar("T")

_S3_OPTIONS = {
    "use_listings_cache": False,
    "config_kwargs": {"connect_timeout": 2, "read_timeout": 20, "retries": {"max_attempts": 0}},
}


class Store:
    """Faults raise `UnreachableError`, or are waited out if the store is `patient`.

    A path that is not there raises `FileNotFoundError`.
    """

    def __init__(self, settings: Settings, *, patient: bool = False):
        protocol, path = fsspec.core.split_protocol(settings.store_address)
        if protocol not in (None, "file", "s3"):
            raise InputError("GRIDFARE_STORE must be a folder or s3://bucket/prefix.")
        self._local = protocol != "s3"
        self._root = str(Path(path).expanduser().resolve()) if self._local else path.rstrip("/")
        self._reserve = settings.min_free_mb * MB
        self._patient = patient
        self._opened: tuple[int, Any] | None = None
        try:
            fsspec.get_filesystem_class(protocol or "file")
            if self._local:
                Path(self._root).mkdir(parents=True, exist_ok=True)
        except ImportError:
            raise InputError('An s3:// store needs: pip install "gridfare[s3]"') from None
        except OSError as error:
            raise InputError(f"The store {self._root} cannot be made: {error.strerror}.") from None

    def read(self, path: str) -> bytes:
        return self._do(lambda: bytes(self._files().cat_file(f"{self._root}/{path}")))

    def open(self, path: str) -> IO[bytes]:
        file: IO[bytes] = self._do(lambda: self._files().open(f"{self._root}/{path}", "rb"))
        return file

    def names(self, folder: str) -> list[str]:
        """What is directly inside a folder, sorted."""
        try:
            paths = self._do(lambda: self._files().ls(f"{self._root}/{folder}", detail=False))
        except FileNotFoundError:
            return []
        return sorted(path.rpartition("/")[2] for path in paths)

    def write(self, path: str, data: bytes, *, durable: bool = False) -> None:
        """With `durable`, a local file is on the disk itself before this returns."""
        target = f"{self._root}/{path}"
        if self._local:
            self._do(lambda: self._replace(Path(target), data, durable), absence_is_fault=True)
        else:
            self._do(lambda: self._files().pipe_file(target, data), absence_is_fault=True)

    def remove(self, path: str) -> None:
        """Remove a file, or a folder with all that it holds, if it is there."""
        with suppress(FileNotFoundError):
            self._do(lambda: self._files().rm(f"{self._root}/{path}", recursive=True))

    def check_room(self) -> None:
        """Refuse new work where a local disk is down to its reserve."""
        if self._local:
            self._do(lambda: self._need_room(0), absence_is_fault=True)

    def check_writable(self) -> None:
        self.write("probe", b"")

    def free_bytes(self) -> int | None:
        """The room on a local disk. A bucket has no such figure."""
        if not self._local:
            return None
        return self._do(lambda: shutil.disk_usage(self._root).free, absence_is_fault=True)

    def _files(self) -> Any:
        """The file system of this process. A bucket's connections do not survive a fork."""
        if self._opened is None or self._opened[0] != os.getpid():
            if self._local:
                files = fsspec.filesystem("file")
            else:
                files = fsspec.filesystem("s3", **_S3_OPTIONS)
                files.retries = 2
            self._opened = (os.getpid(), files)
        return self._opened[1]

    def _need_room(self, size: int) -> None:
        """The reserve keeps Redis, which may share the disk, able to record a deletion."""
        if shutil.disk_usage(self._root).free - size <= self._reserve:
            raise OSError(errno.ENOSPC, "Free space is down to GRIDFARE_MIN_FREE_MB")

    def _replace(self, target: Path, data: bytes, durable: bool) -> None:
        self._need_room(len(data))
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{uuid.uuid4().hex}")
        try:
            with draft.open("wb") as file:
                file.write(data)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(target)
        except OSError:
            draft.unlink(missing_ok=True)
            raise

    def _do(self, action: Callable[[], T], *, absence_is_fault: bool = False) -> T:
        def attempt() -> T:
            try:
                return action()
            except MemoryError:
                raise
            except Exception as error:  # A bucket's client raises errors of many families.
                if isinstance(error, FileNotFoundError) and not absence_is_fault:
                    raise
                if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                    message = "The store's disk is full. Nothing is lost; try again later."
                    raise UnreachableError(message, code="disk_full") from error
                message = "The store does not answer. Nothing is lost; try again later."
                raise UnreachableError(message, code="store_unavailable") from error

        return patiently(attempt) if self._patient else attempt()
