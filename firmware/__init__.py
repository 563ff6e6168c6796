"""What host and device agree on: number formats, registers, frames and the image."""
