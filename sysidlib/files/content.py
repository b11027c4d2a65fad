"""The bytes of a file, unpacked, and never more of them than the limit."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sysidlib.errors import DataError
from sysidlib.limits import MAX_FILE_BYTES

ZIP = b"PK\x03\x04"
_MEBIBYTE = 2**20


def file_bytes(path: Path) -> bytes:
    """What the file holds."""
    with path.open("rb") as file:
        if os.fstat(file.fileno()).st_size > MAX_FILE_BYTES:
            raise _too_large("is larger")
        # A pipe or a device has no size to ask for, so the read is bounded as well.
        return _bounded(file.read, "is larger")


def file_content(path: Path) -> bytes:
    """The same; or what the one file in it holds, if it is compressed."""
    content = file_bytes(path)
    with damage_as_error():
        content = _unpacked(content)
    if not content or content.isspace():
        raise DataError("The file is empty.")
    return content


def archive_members(content: bytes) -> list[str]:
    """The files in a zip archive, which must not unpack to more than the limit."""
    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    Allowance().spend(sum(member.file_size for member in members))
    names = [member.filename for member in members if not member.is_dir()]
    return [name for name in names if not name.startswith("__MACOSX/")]


class Allowance:
    """How many more bytes may be unpacked."""

    def __init__(self) -> None:
        self.left = MAX_FILE_BYTES

    def spend(self, size: int) -> None:
        """Call this before the bytes are made."""
        if size > self.left:
            raise _too_large("unpacks to more")
        self.left -= size


@contextmanager
def damage_as_error() -> Iterator[None]:
    """The libraries for the formats raise all manner of errors on a damaged file."""
    try:
        yield
    except (DataError, Warning):
        raise
    except Exception as error:
        raise DataError(f"The file is damaged, or of a kind that is not read: {error}") from error


def _unpacked(content: bytes) -> bytes:
    packed = io.BytesIO(content)
    if content.startswith(b"\x1f\x8b"):
        return _bounded(gzip.GzipFile(fileobj=packed).read, "unpacks to more")
    if re.match(rb"BZh\d1AY&SY", content):
        return _bounded(bz2.BZ2File(packed).read, "unpacks to more")
    if content.startswith(b"\xfd7zXZ\x00"):
        return _bounded(lzma.LZMAFile(packed).read, "unpacks to more")
    if content.startswith(ZIP):
        members = archive_members(content)
        if len(members) == 1 and not members[0].endswith(".npy"):
            return _bounded(zipfile.ZipFile(packed).open(members[0]).read, "unpacks to more")
    return content


def _bounded(read: Callable[[int], bytes], verb: str) -> bytes:
    whole = io.BytesIO()
    while piece := read(_MEBIBYTE):
        if whole.tell() + len(piece) > MAX_FILE_BYTES:
            raise _too_large(verb)
        whole.write(piece)
    return whole.getvalue()


def _too_large(verb: str) -> DataError:
    return DataError(
        f"The file {verb} than the limit of {MAX_FILE_BYTES // _MEBIBYTE} MiB. If it is a record, "
        "load the columns that you need by other means, and pass them to Data."
    )
