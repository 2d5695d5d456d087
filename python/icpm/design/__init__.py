"""Searches for codes, mappings and rotations."""
