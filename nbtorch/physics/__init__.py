"""Formulas for niobium and its oxide. Nothing here knows about a depth mesh."""
