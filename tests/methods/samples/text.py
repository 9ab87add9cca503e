"""Tables, records and sequences."""

import datetime
import itertools
import json

from parcomp._methods import recipes
from parcomp._optimizer.levels import Settings
from parcomp._optimizer.window import encode_window

CITIES = ["Oslo", "Lima", "São Paulo", "Washington, D.C.", 'The "Hub"', "Two\nLines", "Kyiv"]
WORDS = ["alpha", "beta", "gamma", "delta", "omega", "north", "south", "red", "green", "blue"]


def coded_size(data, method, level=6):
    """The size that a method reaches, having checked that it restores the data."""
    (block,) = encode_window(memoryview(data), Settings(level, method))
    payload = b"".join(block.payload)
    assert recipes.describe(payload).partition("(")[0] == method.partition(":")[0]
    assert bytes(recipes.decode(memoryview(payload), len(data))) == data
    return len(payload)


def gather(size, pieces):
    text = bytearray()
    for piece in pieces:
        text += piece.encode()
        if len(text) >= size:
            return bytes(text)


def orders(random):
    """Rows with a counter, a time, labels, a sum, a repeated value and free text."""
    time = datetime.datetime(2024, 12, 30, 22)
    for number in itertools.count(998):
        time += datetime.timedelta(seconds=random.randrange(600))
        city = random.randrange(len(CITIES))
        net, tax = random.randrange(-500, 90000), random.randrange(3000)
        yield {
            "id": number,
            "time": time,
            "city": CITIES[city],
            "code": f"{city * 7919:05}",
            "net": net / 100,
            "tax": tax / 100,
            "total": (net + tax) / 100,
            "score": random.choice([None, random.randrange(5), random.randrange(5)]),
            "note": " ".join(random.choices(WORDS, k=random.randint(2, 4))),
        }


def csv_lines(random, separator=",", point=".", clock="%Y-%m-%dT%H:%M:%SZ", ending="\n"):
    def spell(value):
        if isinstance(value, datetime.datetime):
            value = value.strftime(clock)
        elif isinstance(value, float):
            value = str(value).replace(".", point)
        text = "NA" if value is None else str(value)
        needs_quotes = any(mark in text for mark in (separator, '"', "\n"))
        return '"' + text.replace('"', '""') + '"' if needs_quotes else text

    yield separator.join(["id", "time", "city", "code", "net", "tax", "total", "score", "note"])
    yield ending
    for row in orders(random):
        yield separator.join(map(spell, row.values())) + ending


def readings(random):
    """Short rows, so that even a tiny sample has enough of them to reach each kind of shape."""
    for number in itertools.count(250):
        day = datetime.date(2023, 1, 1) + datetime.timedelta(days=number)
        value = random.choice([f"{random.gauss(0, 9):.2f}", f"{random.random():.12f}"])
        yield f"{day:%d.%m.%Y} {number % 24}:{number % 60:02}|{number * 11:X}|{value}\n"


def fixed_lines(random):
    level = 0.0
    for number in itertools.count():
        level += random.gauss(0, 1)
        yield f"{number:6} {random.choice(WORDS):6}{level:9.3f}{number * number % 977:4}\n"


def json_lines(random):
    for row in orders(random):
        row["tags"] = random.sample(WORDS, random.randrange(3))
        row["place"] = {"at": [round(random.uniform(-9, 9), 3), row.pop("tax")]}
        yield json.dumps(row, default=str) + "\n"


def log_lines(random):
    for row in orders(random):
        yield f"{row['time']} " + random.choice(
            [
                f"INFO order {row['id']} took {row['tax']} ms\n",
                f"WARN retry {row['score']} for 10.0.{row['id'] % 7}.1 ({row['note']})\n",
                f"DEBUG cache holds {row['id'] * 64} bytes\n",
            ]
        )


def genome(size, random):
    """Random bases, and slightly changed copies of earlier ones on both strands."""
    bases = random.choices(range(4), k=80)
    while len(bases) < size:
        start = random.randrange(len(bases) - 60)
        copy = bases[start : start + random.randrange(60, 300)]
        copy[random.randrange(40, 60)] = 0
        bases += random.choice([copy, [3 - base for base in reversed(copy)]])
        bases += random.choices(range(4), k=random.randrange(100))
    return bytes(bases)


def fasta_lines(random, letters="ACGT", ending="\n"):
    for number in itertools.count():
        parts = ["".join(random.choices(letters, k=random.randrange(90))) for _ in range(3)]
        sequence = parts[0] + "N" * random.randrange(9) + parts[1].lower() + parts[2]
        yield f">contig{number} length={len(sequence)}{ending}"
        yield from (sequence[at : at + 40] + ending for at in range(0, len(sequence), 40))


def fastq_lines(random):
    for number in itertools.count():
        name = f"run7:{number // 50}:{random.randrange(9999)}"
        bases = "".join(random.choices("ACGTN", [25, 25, 25, 25, 1], k=36))
        steps = itertools.accumulate(random.choices([0, 0, 0, 0, -2, -1, 1], k=36))
        qualities = "".join(chr(min(max(70 + step, 35), 73)) for step in steps)
        yield f"@{name}\n{bases}\n+{name * (number % 9 == 1)}\n{qualities}\n"


SAMPLES = {
    "bases": genome,
    "fasta": lambda size, random: gather(size, fasta_lines(random)),
    "rna": lambda size, random: gather(size, fasta_lines(random, "ACGU", "\r\n")),
    "proteins": lambda size, random: gather(size, fasta_lines(random, "ACDEFGHIKLMNPQRSTVWY")),
    "fastq": lambda size, random: gather(size, fastq_lines(random)),
    "utf16-csv": lambda size, random: gather(size, csv_lines(random)).decode().encode("utf-16"),
    "csv": lambda size, random: gather(size, csv_lines(random)),
    "readings": lambda size, random: gather(size, readings(random)),
    "fixed-width": lambda size, random: gather(size, fixed_lines(random)),
    "json-lines": lambda size, random: gather(size, json_lines(random)),
    "log": lambda size, random: gather(size, log_lines(random)),
}
SUITED = {
    "words": ["prose"],
    "bases": ["bases"],
    "sequences": ["fasta", "rna", "proteins", "fastq"],
    "utf16": ["utf16-csv"],
    "records": ["json-lines"],
    "records:syntax=log": ["log"],
    "table": ["csv"],
    "table:layout=bar": ["readings"],
    "table:layout=fixed": ["fixed-width"],
}
