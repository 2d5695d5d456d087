"""Live packets: queues at the transmitter, and a window of known packets at each receiver."""
