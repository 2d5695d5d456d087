"""The gr-icpm command: one module a subcommand."""
