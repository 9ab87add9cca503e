"""Modelling rules: the inner nodes of a recipe. `parcomp._method` describes their interface."""
