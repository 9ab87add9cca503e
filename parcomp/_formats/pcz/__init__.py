"""The .pcz container, as docs/format/container.md specifies it.

encoder.py  writing members, in one pass
decoder.py  reading them, by one of the next two
table.py    finding every block from the indexes, back to front
scan.py     finding them front to back, in one pass
salvage.py  finding the blocks of a damaged archive
blocks.py   the tasks that encode and decode blocks
maps.py     the blocks that are made of copies, with map_kernels.py
listing.py  blocks as `info` shows them
records.py  the fixed-size records and the index, to and from bytes
"""
