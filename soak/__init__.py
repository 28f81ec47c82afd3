"""A seeded fault run against real processes: `make soak`."""
