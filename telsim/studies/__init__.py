"""Expand a grid of runs, execute it and store it."""
