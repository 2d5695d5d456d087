"""Finding a mapping that meets given needs, or proving that none does."""
