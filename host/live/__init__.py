"""The live view: a page on loopback that shows a device break and heal."""
