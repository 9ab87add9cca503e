"""Fibonacci coding of blocks read as large integers (Luzhetskyi and Savytska, 2016)."""
