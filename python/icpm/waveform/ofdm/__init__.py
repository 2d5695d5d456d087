"""The OFDM waveform of format 2. docs/ofdm.md explains it; docs/frame-format-ofdm.md defines it."""
