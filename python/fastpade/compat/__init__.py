"""Stand-ins for other programs, in their units and conventions: `hlsvdpropy` and `harminv`."""
