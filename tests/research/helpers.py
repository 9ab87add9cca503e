from parcomp._methods.interface import Stream
from parcomp._methods.registry import parse_method


def encode(method, data):
    """Code `data` as `--method` would, and check that it comes back."""
    row, options = parse_method(method)
    params, coded = row.load().encode(Stream(memoryview(data)), 6, **options)
    assert len(coded) <= 4 * len(data) + 4096
    assert bytes(decode(method, params, coded, len(data))) == data
    return params, bytes(coded)


def decode(method, params, coded, size):
    return parse_method(method)[0].load().decode(params, memoryview(coded), size)


def size(method, data):
    return len(encode(method, data)[1])


def as_bits(data):
    return "".join(f"{byte:08b}" for byte in data)


def from_bits(bits):
    bits = bits.replace(" ", "")
    return bytes(int(bits[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))
