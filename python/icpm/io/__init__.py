"""Where samples go: recordings, pipes, sockets and radios' settings."""
