"""The test pattern: seeded messages that both ends make from the position alone."""
