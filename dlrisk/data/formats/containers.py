"""Files and archives, told apart by their first bytes and not by their names."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePath, PurePosixPath
from typing import Any, Literal, NamedTuple

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.data.cells import check_bytes

Format = Literal["text", "xlsx", "xls", "parquet", "markup"]

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".parquet"}
_PACKED_SUFFIXES = {".zip", ".gz", ".bz2", ".xz"}
_NOT_DATA = re.compile(r"\.|~\$|__MACOSX$|(readme|licen[cs]e)\b", re.IGNORECASE)
_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_UNSUPPORTED = {
    rb"%PDF": "a PDF document",
    rb"\x80[\x02-\x05]": "a pickle, which could run code when opened",
    rb"\x89PNG|\xff\xd8\xff|GIF8": "an image",
    rb"\x89HDF|\x93NUMPY|ARROW1|SQLite|MATLAB \d|RD[AX]\d\n|X\n\0|<stata": "another program's data",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar": "an archive other than zip, gzip, bz2 or xz",
    rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{])': "JSON",
}
_MARKUP = re.compile(rb"(\xef\xbb\xbf)*\s*<(?i:!doctype|html|\?xml|table|head|meta|div|style)\b")
_DEEPEST_NESTING = 2
_BLOCK = 1 << 22


class UnpackedFile(NamedTuple):
    """The unpacked bytes of a file. `member` is its name inside an archive, if it was in one."""

    content: bytes
    format: Format
    member: str = ""


def is_data_file(relative: PurePath) -> bool:
    """Whether a file in a folder or an archive is meant to hold a table."""
    known = relative.suffix.lower() in _TABLE_SUFFIXES | _PACKED_SUFFIXES
    return known and not any(_NOT_DATA.match(part) for part in relative.parts)


def without_suffixes(relative: PurePath) -> str:
    """index/DAX.csv.gz becomes index/DAX, and BRK.B.csv becomes BRK.B."""
    while relative.suffix.lower() in _TABLE_SUFFIXES | _PACKED_SUFFIXES:
        relative = relative.with_suffix("")
    return relative.as_posix()


def unpack_file(path: Path, member: str | None = None) -> list[UnpackedFile]:
    """What a file holds: itself, or the data files inside it."""
    check_bytes(path.stat().st_size)
    content = bytearray()
    with path.open("rb") as file:  # in blocks, since a pipe does not state its size
        while block := file.read(_BLOCK):
            content += block
            check_bytes(len(content))
    try:
        return list(_Unpacker(member).unpack(bytes(content)))
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError) as error:
        raise DlriskError(f"It is damaged ({error}). Download or save it again.") from None
    except RuntimeError:  # zipfile's word for a password or an unknown compression method
        raise DlriskError("It is encrypted or packed in a rare way. Unpack it first.") from None


class _Unpacker:
    """Opens archives within archives, against one budget of bytes for all of them."""

    def __init__(self, member: str | None) -> None:
        self.member = member
        self.unpacked = 0

    def unpack(self, content: bytes, name: str = "", depth: int = 0) -> Iterator[UnpackedFile]:
        if depth > _DEEPEST_NESTING:
            raise DlriskError("It holds archives within archives. Unpack it first.")
        opener = next((o for magic, o in _STREAMS.items() if content.startswith(magic)), None)
        if opener:
            yield from self.unpack(self._decompress(content, opener), name, depth + 1)
        elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._unzip(content, name, depth)
        else:
            yield UnpackedFile(content, _format(content), name)

    def _count_bytes(self, size: int) -> None:
        self.unpacked += size
        check_bytes(self.unpacked)

    def _decompress(self, content: bytes, opener: Callable[..., Any]) -> bytes:
        with opener(io.BytesIO(content)) as stream:  # measured first, so a bomb costs no memory
            while block := stream.read(_BLOCK):
                self._count_bytes(len(block))
            stream.seek(0)
            return stream.read()

    def _unzip(self, content: bytes, name: str, depth: int) -> Iterator[UnpackedFile]:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [info.filename for info in archive.infolist() if not info.is_dir()]
            is_workbook = "xl/workbook.xml" in names
            if not is_workbook and {"[Content_Types].xml", "mimetype"} & set(names):
                raise _unsupported("an office document other than xlsx or xls")
            sizes = {
                n: archive.getinfo(n).file_size
                for n in (names if is_workbook else self._chosen(names))
            }
            self._count_bytes(sum(sizes.values()))
            if is_workbook:
                yield UnpackedFile(content, "xlsx", name)
                return
            for member, size in sizes.items():
                with archive.open(member) as file:
                    yield from self.unpack(file.read(size), member, depth + 1)

    def _chosen(self, names: list[str]) -> list[str]:
        if wanted := self.member:
            paths = [PurePosixPath(name) for name in names]
            found = [str(p) for p in paths if wanted in (str(p), p.name, without_suffixes(p))]
            if not found:
                raise unknown("data.member", wanted, names)
            return found
        found = sorted(name for name in names if is_data_file(PurePosixPath(name)))
        if not found and len(names) != 1:
            raise DlriskError("It holds no CSV, Excel or Parquet file. Name one with data.member.")
        return found or names


def _format(content: bytes) -> Format:
    if content.startswith(b"PAR1"):
        return "parquet"
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if _MARKUP.match(content):
        return "markup"
    for magic, what in _UNSUPPORTED.items():
        if re.match(magic, content, re.DOTALL):
            raise _unsupported(what)
    return "text"


def _unsupported(what: str) -> DlriskError:
    return DlriskError(f"It is {what}. Save the table as CSV, xlsx or Parquet.")
