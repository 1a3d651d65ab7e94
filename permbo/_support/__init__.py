"""Files, progress, compilation and imports: what every layer needs, and no user calls."""
