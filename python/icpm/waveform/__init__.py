"""How symbols are carried: frames to samples, and samples to equalised symbols."""
