"""The .pcz container, as docs/format/container.md specifies it.

records.py  the fixed-size records and the index, to and from bytes
blocks.py   the tasks that encode and decode blocks
encoder.py  writing members, in one pass
scan.py     reading them front to back, in one pass
table.py    finding every block from the indexes, back to front
salvage.py  finding the blocks of a damaged archive
"""
