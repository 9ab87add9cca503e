"""Block sorting: long repeats out, the Burrows-Wheeler transform, then runs and ranks."""
