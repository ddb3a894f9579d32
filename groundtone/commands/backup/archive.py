"""The backup's format: a plain tar file, between a marker and the SHA-256 of all that it holds."""

import hashlib
import io
import os
import stat
import tarfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, BinaryIO

from survey.errors import InputError

_FIRST, _LAST, _FORMAT = "groundtone-backup", "groundtone-backup.sha256", b"1\n"
_PREFIX = "site/"
_BLOCK_BYTES = 2**20
_LONGEST_HEADER_BYTES = 2**16


class _Hashed:
    """A file whose bytes go into a digest as they are read."""

    def __init__(self, file: IO[bytes], digest: "hashlib._Hash") -> None:
        self._file, self._digest = file, digest

    def read(self, size: int = -1, /) -> bytes:
        self._digest.update(data := self._file.read(size))
        return data


class _Member(tarfile.TarInfo):
    def _proc_member(self, archive: tarfile.TarFile) -> tarfile.TarInfo:
        """Refuse other kinds of entry before tarfile reads whatever size they claim."""
        is_long_name = self.type == tarfile.GNUTYPE_LONGNAME and self.size < _LONGEST_HEADER_BYTES
        if self.size < 0 or not (is_long_name or self.type in (tarfile.REGTYPE, tarfile.DIRTYPE)):
            raise ValueError(f"{self.name!r} is neither a plain file nor a folder")
        return super()._proc_member(archive)  # type: ignore[misc,no-any-return]


def write_archive(out: BinaryIO, entries: Iterable[tuple[str, Path]]) -> int:
    """Write files and folders under the given names. Returns the number of files."""
    digest, files = hashlib.sha256(), 0
    with tarfile.TarFile(fileobj=out, mode="w", format=tarfile.GNU_FORMAT) as archive:
        _add_text(archive, _FIRST, _FORMAT)
        for name, path in entries:
            try:
                descriptor = os.open(path, os.O_RDONLY)
            except FileNotFoundError:  # a log that has been rotated away
                continue
            try:
                status, member = os.fstat(descriptor), tarfile.TarInfo(_PREFIX + name)
                member.mode, member.mtime = status.st_mode & 0o777, int(status.st_mtime)
                if stat.S_ISDIR(status.st_mode):
                    member.type = tarfile.DIRTYPE
                else:
                    member.size, files = status.st_size, files + 1
                digest.update(_heading(member))
                if member.isdir():
                    archive.addfile(member)
                else:
                    with open(descriptor, "rb", closefd=False) as file:
                        archive.addfile(member, _Hashed(file, digest))
            finally:
                os.close(descriptor)
            _forget_members(archive)
        _add_text(archive, _LAST, digest.hexdigest().encode())
    return files


def extract_archive(path: Path, folder: Path) -> int:
    """Unpack into an empty folder, and return the number of files. Discard it if this fails."""
    try:
        archive = tarfile.TarFile(path, tarinfo=_Member)
    except (tarfile.TarError, ValueError, RecursionError):
        raise InputError(path, "this is not a Groundtone backup") from None
    with archive:
        try:
            return _extract(path, archive, folder)
        except (tarfile.TarError, ValueError, OverflowError, RecursionError) as error:
            raise InputError(path, f"the backup is damaged or cut short: {error}") from None
        except (FileExistsError, NotADirectoryError):
            raise InputError(path, "the backup is damaged: it holds one name twice") from None


def _extract(path: Path, archive: tarfile.TarFile, folder: Path) -> int:
    members, digest, files = _members(archive), hashlib.sha256(), 0
    if (first := next(members, None)) is None or first.name != _FIRST:
        raise InputError(path, "this is not a Groundtone backup")
    if _text_of(archive, first) != _FORMAT:
        raise InputError(path, "this backup's format is newer than this Groundtone's; upgrade")
    for member in members:
        if member.name == _LAST:
            if _text_of(archive, member) != digest.hexdigest().encode():
                raise ValueError("it fails its checksum")
            return files
        parts = member.name.split("/")[1:]
        if not member.name.startswith(_PREFIX) or {"", ".", ".."} & set(parts):
            raise ValueError(f"{member.name!r} lies outside the site")
        digest.update(_heading(member))
        place = folder.joinpath(*parts)
        place.parent.mkdir(parents=True, exist_ok=True)
        if member.isdir():
            place.mkdir(exist_ok=True)
            place.chmod(member.mode & 0o777 | 0o700)
            continue
        source = _Hashed(_contents(archive, member), digest)
        with place.open("xb") as file:
            while block := source.read(_BLOCK_BYTES):
                file.write(block)
        place.chmod(member.mode & 0o777)
        os.utime(place, (member.mtime, member.mtime))
        files += 1
    raise ValueError("it ends before its checksum")


def _members(archive: tarfile.TarFile) -> Iterator[tarfile.TarInfo]:
    while (member := archive.next()) is not None:
        _forget_members(archive)
        yield member


def _forget_members(archive: tarfile.TarFile) -> None:
    """Keep tarfile from listing a million entries in memory."""
    archive.members.clear()  # type: ignore[attr-defined]


def _heading(member: tarfile.TarInfo) -> bytes:
    return os.fsencode(f"{member.name}\0{member.size}\0")


def _contents(archive: tarfile.TarFile, member: tarfile.TarInfo) -> IO[bytes]:
    if (file := archive.extractfile(member)) is None:
        raise ValueError(f"{member.name!r} is not a file")
    return file


def _text_of(archive: tarfile.TarFile, member: tarfile.TarInfo) -> bytes:
    return _contents(archive, member).read(100)


def _add_text(archive: tarfile.TarFile, name: str, text: bytes) -> None:
    member = tarfile.TarInfo(name)
    member.size = len(text)
    archive.addfile(member, io.BytesIO(text))
