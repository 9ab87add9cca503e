"""Every way to model or code bytes, the list of them, and the recipes that combine them."""
