"""The classic order-0 coders, run lengths, and chains that start with a block sort."""
