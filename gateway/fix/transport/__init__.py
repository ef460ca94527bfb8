"""A client's connection: its bytes, its TLS, and the frames cut from them."""
