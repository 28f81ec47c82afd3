"""The units, the example configuration, and installing them."""
