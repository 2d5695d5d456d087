"""Who gets what in which phase, at which rate: from files, caches and SNRs to a schedule."""
