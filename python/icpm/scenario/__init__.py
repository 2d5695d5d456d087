"""Scenario files, and the shipped examples."""
