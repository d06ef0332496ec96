"""Arrays, units, limits and text. Nothing here imports torch."""
