"""From a board and an image to a project, a bitstream and a count of what it takes."""
