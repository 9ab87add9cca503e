"""Finds what repeats across windows, in fixed memory and with no second look at old input.

A worker cuts a window into *chunks* at places that the content picks, and takes a digest of each.
Neighbouring chunks are joined, again by content, into *tiers* of ever longer ones. The parent looks
all of them up in one table. As the input grows, the table keeps only the longer chunks of what is
far behind, so the search gets coarser and still finds long duplicates whole.

search.py    what the splitter calls
scanning.py  the worker's task, with chunk_kernels.py and digest_kernels.py
finder.py    the parent's decisions, with finder_kernels.py
shapes.py    the sizes that both sides of a kernel need
"""
