"""Turns a window into blocks: cut, model, code, and let f keep the best."""
