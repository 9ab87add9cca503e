"""Modelling rules: the inner nodes of a recipe. `interface.Rule` says what each module offers."""
