"""The web console: a page on the laptop's loopback that watches, calibrates and commands a daemon."""
