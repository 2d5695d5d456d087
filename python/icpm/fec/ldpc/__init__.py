"""LDPC codes: their construction, files, encoder and decoder."""
