"""Channels with echoes and a cheap receiver's impairments. No receiver uses any of this."""
