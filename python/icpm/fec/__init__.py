"""Channel codes, behind one interface."""
