"""Statistics over stored runs, and the audit of published claims."""
