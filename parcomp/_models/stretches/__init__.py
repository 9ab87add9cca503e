"""Where the content of a window changes, and the rule that brings like stretches together."""
