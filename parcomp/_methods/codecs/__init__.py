"""Codecs: the leaves of a recipe. `interface.Codec` says what each module offers."""
