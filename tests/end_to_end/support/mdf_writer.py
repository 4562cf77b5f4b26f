"""Writes small ASAM MDF 4 files, in the forms that loggers and measurement tools use."""
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field

START_NS = 1_781_503_857 * 10**9
UNSIGNED, UNSIGNED_BIG, SIGNED, FLOAT, BYTES = 0, 1, 2, 4, 10
FIXED, VARIABLE_LENGTH, MASTER = 0, 1, 2

# Seconds from the start, an extended id, and the data.
Frame = tuple[float, int, bytes]


@dataclass
class Channel:
    name: str
    type: int
    byte_offset: int
    bits: int
    unit: str = ""
    linear: tuple[float, float] | None = None  # Offset and factor.
    kind: int = FIXED
    data_link: int = 0
    members: list["Channel"] = field(default_factory=list)


TIME = Channel("t", FLOAT, 0, 64, "s", kind=MASTER)


class Mdf:
    """A block is written after those that it links to."""

    def __init__(self, finalised: bool = True) -> None:
        self.finalised = finalised
        self.bytes = bytearray(((b"MDF     " if finalised else b"UnFinMF ") + b"4.11    strutd  ").ljust(64, b"\0"))
        struct.pack_into("<H", self.bytes, 28, 411)
        self.block("HD", [0] * 6, struct.pack("<Q24x", START_NS))

    def block(self, kind: str, links: Sequence[int], fields: bytes) -> int:
        self.bytes += bytes(-len(self.bytes) % 8)
        address = len(self.bytes)
        self.bytes += b"##" + kind.encode() + struct.pack(
            f"<4xQQ{len(links)}Q", 24 + 8 * len(links) + len(fields), len(links), *links) + fields
        return address

    def link(self, address: int, index: int, target: int) -> None:
        struct.pack_into("<Q", self.bytes, address + 24 + 8 * index, target)

    def text(self, text: str) -> int:
        return self.block("TX", [], text.encode() + b"\0") if text else 0

    def channels(self, channels: Sequence[Channel]) -> int:
        following = 0
        for one in reversed(channels):
            conversion = self.block("CC", [0] * 4, struct.pack("<B5xH16xdd", 1, 2, *one.linear)) if one.linear else 0
            links = [following, self.channels(one.members), self.text(one.name), 0, conversion, one.data_link,
                     self.text(one.unit), 0]
            following = self.block("CN", links, struct.pack(
                "<BBBBII60x", one.kind, one.kind == MASTER, one.type, 0, one.byte_offset, one.bits))
        return following

    def group(self, channels: Sequence[Channel], record_bytes: int, count: int, record_id: int = 0, flags: int = 0,
              following: int = 0) -> int:
        return self.block("CG", [following, self.channels(channels), 0, 0, 0, 0], struct.pack(
            "<QQH6xII", record_id, count if self.finalised else 0, flags, record_bytes, 0))

    def deflated(self, data: bytes, record_bytes: int, block_bytes: int = 1000) -> int:
        """A list of transposed blocks, which end in the middle of records."""
        blocks = []
        for start in range(0, len(data), block_bytes):
            piece = data[start:start + block_bytes]
            whole = len(piece) // record_bytes * record_bytes
            packed = zlib.compress(b"".join(piece[at:whole:record_bytes] for at in range(record_bytes)) + piece[whole:])
            blocks.append(self.block(
                "DZ", [], struct.pack("<2sBxIQQ", b"DT", 1, record_bytes, len(piece), len(packed)) + packed))
        listing = self.block("DL", [0, *blocks], struct.pack("<B3xIQ", 1, len(blocks), block_bytes))
        return self.block("HL", [listing], struct.pack("<HB5x", 1, 1))

    def data_group(self, group: int, data: int, id_bytes: int = 0) -> int:
        (following,) = struct.unpack_from("<Q", self.bytes, 64 + 24)
        address = self.block("DG", [following, group, data, 0], struct.pack("<B7x", id_bytes))
        self.link(64, 0, address)
        return address


def _frame_channels(kind: int, data_link: int) -> list[Channel]:
    return [TIME, Channel("CAN_DataFrame", BYTES, 8, 112, members=[
        Channel("CAN_DataFrame.ID", UNSIGNED, 8, 29),
        Channel("CAN_DataFrame.IDE", UNSIGNED, 12, 1),
        Channel("CAN_DataFrame.DataLength", UNSIGNED, 13, 8),
        Channel("CAN_DataFrame.DataBytes", BYTES, 14, 64, kind=kind, data_link=data_link)])]


def sorted_frames(frames: Sequence[Frame], deflate: bool = False) -> bytes:
    """A group for each id, with the data in its records."""
    mdf = Mdf()
    for wanted in {can_id for _, can_id, _ in frames}:
        data = b"".join(struct.pack("<dIBB8s", time_s, can_id, 1, len(payload), payload)
                        for time_s, can_id, payload in frames if can_id == wanted)
        mdf.data_group(mdf.group(_frame_channels(FIXED, 0), 22, len(data) // 22, flags=6),
                       mdf.deflated(data, 22) if deflate else mdf.block("DT", [], data))
    return bytes(mdf.bytes)


def frames_with_data_apart(frames: Sequence[Frame]) -> bytes:
    """Each record gives the place of its data in another block."""
    mdf = Mdf()
    records, payloads = bytearray(), bytearray()
    for time_s, can_id, payload in frames:
        records += struct.pack("<dIBBQ", time_s, can_id, 1, len(payload), len(payloads))
        payloads += struct.pack("<I", len(payload)) + payload
    channels = _frame_channels(VARIABLE_LENGTH, mdf.block("SD", [], payloads))
    mdf.data_group(mdf.group(channels, 22, len(frames), flags=6), mdf.block("DT", [], records))
    return bytes(mdf.bytes)


def unfinalised_frames(frames: Sequence[Frame]) -> bytes:
    """As a CANedge leaves it: unsorted, with no counts, no offsets and no length of the last block."""
    mdf = Mdf(finalised=False)
    payloads = mdf.group([], 0, 0, record_id=2, flags=1)
    group = mdf.group(_frame_channels(VARIABLE_LENGTH, payloads), 22, 0, record_id=1, flags=6, following=payloads)
    mdf.link(mdf.data_group(group, 0, id_bytes=1), 2, mdf.block("DT", [], b""))
    return bytes(mdf.bytes) + b"".join(
        struct.pack("<BdIBB8xBI", 1, time_s, can_id, 1, len(payload), 2, len(payload)) + payload
        for time_s, can_id, payload in frames)


def pressure_channels(rows: Sequence[Sequence[float]], deflate: bool = False) -> bytes:
    """From rows of a time and four pressures in kPa. Each axle has a group, and each wheel another encoding."""
    mdf = Mdf()
    front = [TIME, Channel("Strut_1L", FLOAT, 8, 32, "bar"), Channel("Strut_1R", SIGNED, 12, 32, "Pa", (9e6, 10))]
    rear = [TIME, Channel("Rear.2L", UNSIGNED_BIG, 8, 32, "MPa", (0, 1e-5)), Channel("Rear.2R", FLOAT, 12, 32, "kPa")]
    front_data = b"".join(struct.pack("<dfi", row[0], row[1] / 100, round(100 * row[2] - 9e5)) for row in rows)
    rear_data = b"".join(struct.pack("<d4sf", row[0], round(100 * row[3]).to_bytes(4, "big"), row[4]) for row in rows)
    for channels, data in ((front, front_data), (rear, rear_data)):
        group = mdf.group(channels, 16, len(rows))
        mdf.data_group(group, mdf.deflated(data, 16) if deflate else mdf.block("DT", [], data))
    return bytes(mdf.bytes)
