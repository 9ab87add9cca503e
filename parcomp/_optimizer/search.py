"""Choose the rule and codecs for one block."""

from parcomp._levels import Level
from parcomp._method import Method, Options, Stream
from parcomp._recipe import Node
from parcomp._registry import BY_NAME


def coded_size(node: Node) -> int:
    return sum(part.length + 8 for part in node.walk())


class Search:
    def __init__(self, level: Level, exhaustive: bool = False) -> None:
        self.level = level

    def f(self, node: Node) -> float:
        time = sum(part.method.cost * part.size for part in node.walk()) / max(node.size, 1)
        return coded_size(node) * (1 + self.level.price * time)

    def leaf(self, method: Method, stream: Stream, options: Options) -> Node:
        params, coded = method.load().encode(stream, self.level.effort, **options)
        return Node(method, params, len(stream.data), (), len(coded), coded)

    def code(self, stream: Stream) -> Node:
        codecs = [BY_NAME["stored"], *(m for m in self.level.candidates if stream.kind in m.kinds)]
        if len(stream.data) > self.level.sample:
            start = (len(stream.data) - self.level.sample) // 2 // 8 * 8
            sample = stream._replace(data=stream.data[start : start + self.level.sample])
            codecs = [min(codecs, key=lambda codec: self.f(self.leaf(codec, sample, {})))]
        return min((self.leaf(codec, stream, {}) for codec in codecs), key=self.f)

    def apply(self, rule: Method, data: memoryview, options: Options) -> Node:
        params, streams = rule.load().split(data, self.level.effort, **options)
        return Node(rule, params, len(data), [self.code(stream) for stream in streams])

    def forced(self, data: memoryview, method: Method, options: Options) -> Node:
        if not method.is_rule:
            return self.leaf(method, Stream(data), options)
        proposals = method.load().propose(data, self.level.effort)
        return self.apply(method, data, options or (proposals[0] if proposals else {}))

    def best(self, data: memoryview) -> Node:
        nodes = [self.code(Stream(data))]
        for rule in self.level.candidates:
            if rule.is_rule:
                proposals = rule.load().propose(data, self.level.effort)
                nodes += [self.apply(rule, data, options) for options in proposals]
        return min(nodes, key=self.f)
