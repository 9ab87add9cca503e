""".bz2, read and written in parallel.

A stream is `BZh`, a level, blocks, and an end marker with a checksum of the blocks' checksums. A
block is not aligned to bytes. Its data goes through these stages, each a module of kernels:

    raw bytes <-> text        runs of 4 to 259 become 4 bytes and a count     run_kernels
    text <-> last column      the sorted rotations of the text                rotation_kernels
    last column <-> bits      move-to-front, runs of zeros, 2 to 6 codes      write_, read_kernels

Workers import `blocks` and `writer` only.
"""
