"""The bytes that each format's members start with."""

PCZ = b"\x89PCZ"
BZ2 = b"BZh"
GZ = b"\x1f\x8b"

# A pattern for the first four bytes of any member. Random bytes hold one in about 100 MB.
MEMBER_START = b"|".join([PCZ, BZ2 + b"[1-9]", GZ + b"\x08[\x00-\x1f]"])
MEMBER_START_SIZE = 4


def nearly(found: bytes, magic: bytes) -> bool:
    """Whether only one byte is wrong. That is a damaged member, and must not pass as garbage."""
    return len(found) >= len(magic) and sum(map(int.__ne__, found, magic)) <= 1
