"""Distances, gains, bounds and error curves of a scheme."""
