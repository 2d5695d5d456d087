"""Finding index codes: the shortest one, and all those of a length."""
