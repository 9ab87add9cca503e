"""Moves bytes between sources, workers and sinks, for every format.

options.py   what a run is asked to do
crew.py      the shared pool, and a run's share of it; cluster.py for other executors
sources.py   where bytes come from: source.py for files, streams.py for pipes, remote.py for URLs
sinks.py     where they go; output.py for files that appear whole or not at all
formats.py   telling the formats apart, and what each must offer
pipeline.py  compressing and decompressing a whole source
pieces.py    the data at any offset; reader.py and writer.py are the file objects
listing.py, recover.py    what an archive holds, and what is left of a damaged one
"""
