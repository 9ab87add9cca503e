"""LZW with growing codes, and five ways to manage its table."""
