"""Constellations, space-time codes, channels and demappers: arrays in, arrays out."""
