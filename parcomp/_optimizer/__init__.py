"""Turns a window into blocks: cut, model, code, and let f keep the best. In the order of reading:

objective.py  f, the forecast and density, and whether a trial is worth its time
levels.py     what each level pays for time
search.py     trials of candidates on one stream, on samples that sampling.py takes
survey.py     where the frequencies of bytes change: stretches
regions.py    stretches joined and cut into regions of one layout
grouping.py   which regions are coded together
blocks.py     coding the groups; window.py is the entry
"""
