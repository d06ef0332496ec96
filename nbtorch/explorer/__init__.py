"""The browser explorer: one HTML page that carries the surrogate."""
