"""The bytes that readers work on: one file, or the files of a folder or zip."""

import io
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError

MAX_UNPACKED_BYTES = 2 * 1024**3
MAX_FILES = 1000

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    RuntimeError,
    EOFError,
    OSError,
    ValueError,
    OverflowError,
)
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
"""zipfile unpacks the other methods without a bound, whatever size a member states."""


@dataclass(frozen=True)
class File:
    name: str
    data: bytes


@dataclass(frozen=True)
class Bundle:
    """What the user gave. Files are named without their folders."""

    name: str
    files: tuple[File, ...]

    @property
    def only(self) -> File | None:
        """The file, if there is just one."""
        return self.files[0] if len(self.files) == 1 else None

    def packed(self) -> File:
        """One file to upload, which `unpack` turns back into this bundle."""
        if self.only:
            return self.only
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for file in self.files:
                archive.writestr(file.name, file.data)
        return File(self.name, buffer.getvalue())


def open_path(path: Path) -> Bundle:
    """A file, a zip, or the files directly inside a folder."""
    try:
        if not path.is_dir():
            _check_size(str(path), [path])
            return unpack(File(path.name, path.read_bytes()))
        paths = sorted(p for p in path.iterdir() if p.is_file() and not _is_litter(p.name))
        if len(paths) > MAX_FILES:
            raise _refusal(str(path), f"It holds more than {MAX_FILES:,} files.")
        _check_size(str(path), paths)
        return _bundle(path.resolve().name, (File(p.name, p.read_bytes()) for p in paths))
    except FileNotFoundError:
        raise _refusal(str(path), "There is no such file or folder.", "Check the path.") from None
    except OSError as error:
        raise _refusal(str(path), f"It cannot be read: {error.strerror}.") from None


def _check_size(name: str, paths: list[Path]) -> None:
    if sum(path.stat().st_size for path in paths) > MAX_UNPACKED_BYTES:
        raise _refusal(name, f"It is more than {MAX_UNPACKED_BYTES:,} bytes.", "Use fewer periods.")


def unpack(file: File, max_bytes: int = MAX_UNPACKED_BYTES) -> Bundle:
    """The files of a zip, or the file itself. A workbook is a zip, and stays whole."""
    if not file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return Bundle(file.name, (file,))
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            listed = archive.infolist()
            members = [
                m for m in listed if m.filename[-1:] not in "/\\" and not _is_litter(m.filename)
            ]
            if sum(m.file_size for m in members) > max_bytes or len(members) > MAX_FILES:
                message = f"It unpacks to more than {max_bytes:,} bytes or {MAX_FILES:,} files."
                finding = Finding(file=file.name, message=message, remedy="Send fewer periods.")
                raise InputError(finding, code="too_large", http_status=413)
            if {"[Content_Types].xml", "mimetype"} & {m.filename for m in members}:
                return Bundle(file.name, (file,))
            files = [
                File(PurePosixPath(m.filename.replace("\\", "/")).name, member_bytes(archive, m))
                for m in members
            ]
    except _DAMAGE as error:
        raise _refusal(file.name, f"The zip cannot be opened: {error}.", "Zip it again.") from None
    return _bundle(file.name, files)


def member_bytes(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """No more than the member's stated size is ever unpacked, so that size is a true bound."""
    if member.compress_type not in _METHODS:
        raise ValueError("it is compressed with something other than Deflate")
    if member.flag_bits & 1:
        raise ValueError("it has a password")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _bundle(name: str, files: Iterable[File]) -> Bundle:
    by_name: dict[str, File] = {}
    for file in files:
        if by_name.setdefault(file.name, file) is not file:
            raise _refusal(name, f"It holds two files named {file.name}.", "Keep one grid in it.")
    inner = [key for key in by_name if key.lower().endswith(".zip")]
    if inner and not any(key.lower().startswith("buses.") for key in by_name.keys() - inner):
        raise _refusal(name, f"It holds another zip, {inner[0]}.", "Give that zip itself.")
    if not by_name:
        raise _refusal(name, "It holds no files.", "Give the folder that holds buses.csv.")
    return Bundle(name, tuple(by_name[key] for key in sorted(by_name)))


def _is_litter(path: str) -> bool:
    """Files that macOS, Windows and office programs leave beside the real ones."""
    name = PurePosixPath(path).name
    return (
        name.startswith((".", "~$")) or "__MACOSX" in path or name in ("Thumbs.db", "desktop.ini")
    )


def _refusal(file: str, message: str, remedy: str | None = None) -> InputError:
    return InputError(Finding(file=file, message=message, remedy=remedy))
