"""Frames, synchronisation, estimation and file transfer."""
