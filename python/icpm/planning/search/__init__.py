"""The linear program over candidate phases, and the searches that supply its columns."""
