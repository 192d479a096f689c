"""A report's files for other programs: CSV, IOHprofiler and BibTeX."""
