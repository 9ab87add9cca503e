"""The formats that parcomp reads and writes, behind one interface.

registry.py   the table of formats, and telling them apart by content and by name
pcz/, bz2/, gz.py    one encoder and one decoder each
interface.py  what those offer to the engine
trailing.py   what may follow a member; magic.py is what one starts with
"""
