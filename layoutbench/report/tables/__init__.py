"""A report's tables, and their markup as LaTeX, Markdown and CSV."""
