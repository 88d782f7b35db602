"""Kabanuk's experiments, on any network."""
