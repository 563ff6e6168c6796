"""Amaranth components, and `gateware.build`."""
