"""The host's way in: UART, frames, the bridge to the registers, and the loader."""
