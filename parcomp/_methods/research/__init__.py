"""The published methods that parcomp implements. `--method` and `--exhaustive` reach them."""
