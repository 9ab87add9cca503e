"""Hierarchical coding (Tymchenko, Kokriatska, Ivasiuk and Maistrenko, 2018)."""
