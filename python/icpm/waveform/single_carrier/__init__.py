"""Root-raised-cosine pulses on one carrier: low peaks, for cables and line of sight."""
