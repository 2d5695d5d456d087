"""Receivers of a coded scheme: symbols and known bits in, wanted bits out."""
