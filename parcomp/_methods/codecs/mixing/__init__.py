"""The context-mixing codec. `kernels.py` opens with the design."""
