"""The public calls that take a scenario in any form, over the layers that do the work."""
