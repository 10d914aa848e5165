"""The least-cost intervals that keep the constraints, with jobs bundled by site."""
