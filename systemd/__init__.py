"""The units and the example configuration."""
