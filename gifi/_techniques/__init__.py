"""A file per technique: its function, with its default levels and its aspect, and its result."""
