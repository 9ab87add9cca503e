"""Moves bytes between sources, workers and sinks, for every format.

    source or writes -> splitter -> plan -> workers -> merger -> archive
    archive -> wanted blocks -> restorer -> workers -> pieces of the data

pipeline.py  compressing, decompressing and testing a whole source
recover.py   what is left of a damaged archive; listing.py is what a sound one holds
seeking.py   the data at any offset
splitter.py, merger.py, restorer.py    as above
duplicates/  what repeats across windows, for the splitter; verifier.py checks it for the merger
steps.py     what the restorer does for each block; history.py keeps the sources of copies
options.py   what a run is asked to do
crew.py      the shared pool, and a run's share of it; cluster.py for other executors
"""
