"""Search from chosen.csv for more energy under another model, with no more cable."""

import tomllib
from pathlib import Path

import pandas as pd
from with_pywake import model  # or with_floris

import layoutbench as lb

entry = tomllib.loads(Path("cables.toml").read_text())
before = lb.evaluate("cables.toml", "chosen.csv", farm_model=model)
no_more_cable = entry["objective"][1] | {"max": before["objective"][1]}

after = lb.solve(
    "cables.toml",
    farm_model=model,
    objective="energy",
    limits=[*entry["limits"], no_more_cable],
    start="chosen.csv",
    budget=200,
)
pd.DataFrame({"x": after["x"], "y": after["y"]}).to_csv("polished.csv", index=False)
print(f"polishing gains {after['aep_mwh'] / before['aep_mwh'] - 1:.2%}")
