"""Codecs: the leaves of a recipe. `parcomp._method` describes what each module offers."""
