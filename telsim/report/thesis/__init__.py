"""The report of the thesis study."""
