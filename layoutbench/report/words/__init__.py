"""A report's sentences, and the wording of its numbers."""
