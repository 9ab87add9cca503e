"""How the fuzzer damages bytes, numbers, recipes and the container's records."""

from collections.abc import Callable
from random import Random
from typing import Any, TypeVar

from parcomp._formats.pcz import records
from parcomp._methods import recipes
from parcomp._methods.recipes import Node
from parcomp._methods.registry import BY_NAME, METHODS

_EDGES = [edge + step for bits in (0, 4, 7, 8, 15, 16, 24, 31, 32, 62) for step in (-1, 0, 1)
          for edge in [1 << bits]] + [(1 << 63) - 1]  # fmt: skip
_TOKENS = [
    b"\n",
    b"\r\n",
    b'"',
    b",",
    b"\t",
    b" ",
    b"\0",
    b"-0",
    b"0",
    b".",
    b"9" * 20,
    b">",
    b"\\",
]

_Record = TypeVar("_Record", records.Head, records.Footer)


def number(value: int, chance: Random) -> int:
    """Mostly a near miss. The result fits msgpack."""
    changed = chance.choice([
        value + 1, value - 1, value + chance.randint(-20, 20), 2 * value, value // 2,
        value ^ 1 << chance.randrange(value.bit_length() + 1), chance.randrange(18),
        chance.choice(_EDGES), -chance.choice(_EDGES), (1 << 64) - 1,
    ])  # fmt: skip
    return max(-1 << 63, min(changed, (1 << 64) - 1))


def _dent(data: bytearray, chance: Random) -> None:
    # Heads and tables are at the start, and final states at the end.
    near = int(chance.expovariate(1 / 12)) % (len(data) + 1)
    at = chance.choice([near, len(data) - near, *[chance.randint(0, len(data))] * 2])
    length = 1 << chance.randrange(chance.choice([3, 4, 10]))
    old, elsewhere = data[at : at + length], chance.randint(0, len(data))
    match chance.randrange(11):
        case 0 | 1 if at < len(data):
            data[at] ^= 1 << chance.randrange(8)
        case 2 | 3 if old:
            old, order = old[:8], chance.choice(["little", "little", "big"])
            step = 1 if order == "little" else -1
            value = number(int.from_bytes(old[::step], "little"), chance) % 256 ** len(old)
            data[at : at + len(old)] = value.to_bytes(len(old), "little")[::step]
        case 4:
            data[at : at + length] = chance.randbytes(len(old))
        case 5:
            data[at : at + length] = chance.choice([b"\0", b"\xff", b"\x80", b"\x7f"]) * len(old)
        case 6:
            data[at : at + length] = data[elsewhere : elsewhere + len(old)].ljust(len(old), b"\0")
        case 7:
            del data[at : at + chance.choice([length, length, len(data)])]
        case 8:
            data[at:at] = data[elsewhere : elsewhere + length] * chance.choice([1, 1, 2, 40])
        case _:
            data[at : at + chance.randrange(2)] = chance.choice(_TOKENS)


def damage(data: bytes, chance: Random) -> bytes:
    damaged = bytearray(data)
    for _ in range(chance.choice([1, 1, 1, 1, 2, 3, 8, 30])):
        _dent(damaged, chance)
    return bytes(damaged)


def _leaf(node: Node, coded: bytes) -> Node:
    return node._replace(coded=coded, length=len(coded))


def tree(payload: bytes) -> Node:
    """Parse a sound payload, and hand each leaf its coded bytes."""
    root, position = recipes.parse(payload)

    def filled(node: Node) -> Node:
        nonlocal position
        if node.method.is_rule:
            return node._replace(children=[filled(child) for child in node.children])
        position += node.length
        return _leaf(node, payload[position - node.length : position])

    return filled(root)


def _somewhere(
    root: Node, choices: list[Node], change: Callable[[Node], Node], chance: Random
) -> Node:
    chosen = chance.choice(choices or [root])

    def rebuilt(node: Node) -> Node:
        if node is chosen:
            return change(node)
        return node._replace(children=[rebuilt(child) for child in node.children])

    return rebuilt(root)


def _rearranged(items: list[Any], spare: Any, chance: Random) -> list[Any]:
    """Drop, add, repeat or swap an item."""
    at, other = chance.randrange(len(items) or 1), chance.randrange(len(items) or 1)
    match chance.randrange(4) if items else 0:
        case 0:
            items.insert(chance.choice([at, len(items)]), spare)
        case 1:
            del items[at : chance.choice([at + 1, len(items)])]
        case 2:
            items.insert(at, items[other])
        case _:
            items[at], items[other] = items[other], items[at]
    return items


def stored(data: bytes) -> Node:
    return Node(BY_NAME["stored"], [], len(data), (), len(data), data)


def _changed_node(node: Node, chance: Random) -> Node:
    params = list(node.params)
    match chance.randrange(8):
        case 0 | 1 | 2 if params:
            at = chance.randrange(len(params))
            params[at] = number(params[at], chance)
            return node._replace(params=params)
        case 3:
            return node._replace(params=_rearranged(params, number(1, chance), chance))
        case 4:
            alike = [method for method in METHODS if method.is_rule == node.method.is_rule]
            return node._replace(method=chance.choice(alike))
        case 5 | 6 if node.method.is_rule:
            spare = chance.choice([stored(b""), stored(chance.randbytes(9)), node])
            return node._replace(children=_rearranged(list(node.children), spare, chance))
        case _:
            return node._replace(size=number(node.size, chance))


def recipe(root: Node, chance: Random) -> Node:
    """Change ids, parameters, sizes or children."""
    for _ in range(chance.choice([1, 1, 2, 4])):
        nodes = chance.choice([[root], list(root.walk())])
        root = _somewhere(root, nodes, lambda node: _changed_node(node, chance), chance)
    return root


def coded_bytes(root: Node, chance: Random) -> Node:
    """Damage what one codec reads, and correct its length in the recipe."""
    leaves = [node for node in root.walk() if not node.method.is_rule]
    return _somewhere(root, leaves, lambda n: _leaf(n, damage(bytes(n.coded), chance)), chance)


def streams(root: Node, chance: Random) -> Node:
    """Store the streams of one rule, so that damage to them reaches its `join`."""

    def change(rule: Node) -> Node:
        payloads = ((b"".join(recipes.pack(child)), child.size) for child in rule.children)
        parts = [bytes(recipes.decode(memoryview(payload), size)) for payload, size in payloads]
        for at in chance.choices(range(len(parts)), k=chance.choice([1, 1, 2]) if parts else 0):
            parts[at] = damage(parts[at], chance)
        return rule._replace(children=[stored(part) for part in parts])

    return _somewhere(root, [node for node in root.walk() if node.method.is_rule], change, chance)


def _forged(record: _Record, chance: Random) -> _Record:
    at = chance.randrange(len(record))
    fields = list(record)
    bits = 8 if record._fields[at] in ("kind", "reach_bits") else 32
    fields[at] = number(fields[at], chance) % (1 << bits)
    return type(record)(*fields)


def archive(blocks: list[tuple[bytes, bytes]], chance: Random | None = None) -> bytes:
    """Wrap payloads, each with the data that it should hold, so that every checksum is right.

    With `chance`, one record also holds a wrong field.
    """
    victim = chance.randrange(len(blocks) + 2) if chance else -1
    tally, parts = records.Tally(), [records.pack_header()]
    for at, (payload, data) in enumerate(blocks):
        checks = records.checksum(data), records.short(records.checksum(payload))
        head = tally.add(len(data), len(payload), *checks)
        parts += [(_forged(head, chance) if chance and at == victim else head).pack(), payload]
    index = tally.index([0] * len(blocks), ["fuzz"])
    if chance and victim == len(blocks):
        name = chance.choice(["sizes", "payload_sizes", "checks", "label_numbers"])
        column, at = list(getattr(index, name)), chance.randrange(len(blocks))
        column[at] = number(column[at], chance) % (1 << 16 if name == "label_numbers" else 1 << 32)
        changes: dict[str, Any] = {name: column}
        index = index._replace(**changes)
    parts.append(index.pack())
    footer = tally.footer(len(parts[-1]))
    parts.append((_forged(footer, chance) if chance and victim > len(blocks) else footer).pack())
    return b"".join(parts)
