"""The ways of weighing an effective set. `phy.demapper.make_demapper` picks among them."""
