"""Codes, mappings and angles together, under an objective."""
