"""One module a command. Each exposes `command`, and imports what is heavy inside it."""
