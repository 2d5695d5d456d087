"""Designing for mutual information: `objective: rate`."""
