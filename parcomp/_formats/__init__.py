"""The formats of other tools that parcomp reads and writes: .bz2 and .gz."""
