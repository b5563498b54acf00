"""The record of finished blocks from which a stopped job carries on.

An HDF5 file that was open during a kill cannot be trusted, so finished chunks are also appended
here. Each entry is a line of JSON followed by its bytes; a torn last entry fails its checksum.
"""

import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from xfugacity.errors import FugacityError
from xfugacity.io.write.stream import Parcel

_LARGEST_PIECE = 2**26  # bytes, so that a damaged size cannot ask for all the memory


class Journal:
    def __init__(self, file: BinaryIO, fingerprint: str, target: Path) -> None:
        """Take over a file that is open for appending and reading, if it belongs to this very job."""
        self.file = file
        file.seek(0)
        first = file.readline()
        if not first.endswith(b"\n"):
            file.truncate(0)
            file.write(f"{fingerprint}\n".encode())
            file.flush()
        elif first.decode(errors="replace").strip() != fingerprint:
            raise FugacityError(
                f"The unfinished {target.name} was begun with other inputs or options, so it cannot be resumed. "
                "Restore them, or run without `resume=True` to start afresh."
            )

    def replay(self) -> Iterator[Parcel]:
        """Every whole entry. Whatever follows the last is cut off."""
        while True:
            end = self.file.tell()
            try:
                checksum, _, header = self.file.readline().partition(b" ")
                entry = json.loads(header)
                pieces = [
                    (tuple(offset), self.file.read(min(size, _LARGEST_PIECE))) for offset, size in entry["pieces"]
                ]
                parcel = Parcel(entry["variable"], tuple(entry["block"]), pieces)
                if int(checksum) != _checksum(header, parcel):
                    break
            except (ValueError, LookupError, TypeError, OverflowError):
                break
            yield parcel
        self.file.truncate(end)

    def append(self, parcel: Parcel) -> None:
        sizes = [(offset, len(data)) for offset, data in parcel.pieces]
        header = json.dumps({"variable": parcel.variable, "block": parcel.block, "pieces": sizes}).encode() + b"\n"
        self.file.writelines([b"%d " % _checksum(header, parcel), header, *(data for _, data in parcel.pieces)])
        self.file.flush()


def _checksum(header: bytes, parcel: Parcel) -> int:
    checksum = zlib.crc32(header)
    for _, data in parcel.pieces:
        checksum = zlib.crc32(data, checksum)
    return checksum
