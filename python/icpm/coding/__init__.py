"""Problems, and the linear codes that solve them."""
