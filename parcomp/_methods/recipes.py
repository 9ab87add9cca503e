"""Recipes: the tree that says how a block was made, and the decoder that follows it.

A payload is the tree in msgpack, then the leaves' coded bytes from left to right. A node is
`[id, params, size, rest]`, where `rest` is a codec's coded length or a rule's list of children.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import msgpack

from parcomp._errors import CorruptError, UnsupportedError
from parcomp._methods.interface import Codec, Method, Rule, require
from parcomp._methods.registry import BY_ID
from parcomp_scheduler import Buffer, spread

# The format's limits. A decoder checks them before it allocates anything.
MAX_BLOCK = 256 << 20
MAX_RECIPE = 128 << 10
MAX_DEPTH = 6
MAX_NODES = 4096
MAX_PARAMS = 32
_MAX_STREAM = 1 << 30  # Kernels hold positions in 32 bits.
_MAX_GROWTH = 16  # Of all streams below the root together, against the block...
_SLACK = 1 << 20  # ...plus this.


class Node(NamedTuple):
    method: Method
    params: Sequence[int]
    size: int  # Of the bytes that it decodes to.
    children: Sequence["Node"] = ()
    length: int = 0  # Of a leaf's coded bytes.
    coded: Buffer = b""  # Those bytes, except in a recipe that was only parsed.
    learnable: float = 1  # For the optimizer's forecast of a leaf.

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


def max_payload(size: int) -> int:
    """The longest payload for a block of `size` bytes. A forced method may expand its input."""
    return 4 * size + _SLACK


def _as_lists(node: Node) -> list[Any]:
    rest = [_as_lists(child) for child in node.children] if node.method.is_rule else node.length
    return [node.method.id, list(node.params), node.size, rest]


def pack(root: Node) -> list[Buffer]:
    """Return the parts of a block's payload."""
    return [msgpack.packb(_as_lists(root)), *(node.coded for node in root.walk() if node.length)]


def _is_size(value: object) -> bool:
    return type(value) is int and value >= 0


def _as_node(item: Any, depth: int) -> Node:
    require(depth <= MAX_DEPTH and type(item) is list and len(item) == 4, "recipe")
    method_id, params, size, rest = item
    require(_is_size(method_id) and _is_size(size) and type(params) is list, "recipe")
    if method_id not in BY_ID:
        raise UnsupportedError(f"unknown method {method_id}")
    require(len(params) <= MAX_PARAMS and all(type(param) is int for param in params), "recipe")
    method = BY_ID[method_id]
    if method.is_rule:
        require(type(rest) is list, "recipe")
        return Node(method, params, size, [_as_node(child, depth + 1) for child in rest])
    require(_is_size(rest), "recipe")
    return Node(method, params, size, length=rest)


def parse(payload_start: Buffer) -> tuple[Node, int]:
    """Read the recipe that a payload starts with; return it and its length."""
    unpacker = msgpack.Unpacker(
        max_buffer_size=MAX_RECIPE, max_array_len=MAX_NODES, read_size=1024,
        max_str_len=0, max_bin_len=0, max_map_len=0, max_ext_len=0,
    )  # fmt: skip
    try:
        unpacker.feed(payload_start[:MAX_RECIPE])
        tree = unpacker.unpack()
    except (ValueError, msgpack.UnpackException):
        raise CorruptError("a block's recipe cannot be read") from None
    root = _as_node(tree, 1)
    sizes = [node.size for node in root.walk()]
    grown = sum(sizes[1:]) > _MAX_GROWTH * root.size + _SLACK
    if grown or len(sizes) > MAX_NODES or max(sizes) > _MAX_STREAM:
        raise CorruptError("a block's recipe exceeds the format's limits")
    return root, unpacker.tell()


def is_within_limits(root: Node) -> bool:
    """Whether a decoder will accept this tree; the optimizer writes no other."""
    recipe, *streams = pack(root)
    try:
        parse(recipe)
    except CorruptError:
        return False
    return len(recipe) + sum(map(len, streams)) <= max_payload(root.size)


def _with_coded(node: Node, streams: Iterator[memoryview]) -> Node:
    if node.method.is_rule:
        return node._replace(children=[_with_coded(child, streams) for child in node.children])
    return node._replace(coded=next(streams))


def _follow(node: Node) -> Buffer:
    module = node.method.load()
    if node.method.is_rule:
        rule: Rule = module
        parts = spread(_follow, node.children, lambda child: child.size)
        result = rule.join(node.params, [memoryview(part) for part in parts], node.size)
    else:
        codec: Codec = module
        result = codec.decode(node.params, memoryview(node.coded), node.size)
    require(len(result) == node.size, node.method.name)
    return result


def decode(payload: memoryview, size: int) -> Buffer:
    """Return the `size` bytes of the block with this payload."""
    root, position = parse(payload)
    streams = []
    for node in root.walk():
        if not node.method.is_rule:
            streams.append(payload[position : position + node.length])
            position += node.length
    if root.size != size or size > MAX_BLOCK or position != len(payload):
        raise CorruptError("a block's recipe does not match its head")
    return _follow(_with_coded(root, iter(streams)))


def _peak_memory(node: Node) -> int:
    finished = peak = 0
    for child in node.children:
        peak = max(peak, finished + _peak_memory(child))
        finished += child.size
    return max(peak, finished + node.method.peak_memory(node.size))


def decode_memory(payload_start: Buffer, size: int) -> int:
    """The most that decoding a block allocates."""
    root = parse(payload_start)[0]
    if root.size != size:
        raise CorruptError("a block's recipe does not match its head")
    return _peak_memory(root)


def _describe(node: Node) -> str:
    if not node.method.is_rule:
        return node.method.name
    children = sorted(map(_describe, node.children))
    counted = ((text, len(list(same))) for text, same in groupby(children))
    inner = ", ".join(text if count == 1 else f"{count}*{text}" for text, count in counted)
    return f"{node.method.name}({inner})"


def describe(payload_start: Buffer) -> str:
    """A recipe in one line, such as `table(3*bwt, 12*pcodec)`."""
    return _describe(parse(payload_start)[0])
