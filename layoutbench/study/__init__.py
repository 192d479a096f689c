"""Studies: their spec, the runner, and the store of runs."""
