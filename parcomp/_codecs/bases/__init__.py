"""The codec for nucleotides."""
