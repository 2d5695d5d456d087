"""Sweeps of error rate against SNR, and their files."""
