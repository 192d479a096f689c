"""pymoo Algorithms and operators, presets of pymoo's own, and the bridge to DEAP."""
