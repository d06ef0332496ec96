"""Matplotlib figures: presentation only. Commands import these when a plot is asked for."""
