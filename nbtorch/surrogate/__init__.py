"""The trained surrogate. Nothing here imports torch or SciPy."""
