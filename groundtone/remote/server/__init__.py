"""The site's side: its one port, who may use it, and what it answers."""
