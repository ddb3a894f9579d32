"""Messages, their encoding, the sockets that carry them, and the spool that keeps them."""
