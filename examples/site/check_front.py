"""Score each layout of front.csv with another model, and say how well the front holds."""

import moocore
import pandas as pd
from with_pywake import model  # or with_floris

import layoutbench as lb

theirs = lb.get_problem("cables.toml", farm_model=model)
layouts = pd.read_csv("front.csv").groupby("point")

table = layouts[["objective_1", "objective_2"]].first().set_axis(["ours", "cable"], axis=1)
table["theirs"] = [theirs.assess(rows[["x", "y"]]).aep_mwh for _, rows in layouts]
table["holds"] = moocore.is_nondominated(table[["theirs", "cable"]], maximise=[True, False])
rival = [table.loc[table["cable"] <= cable, "theirs"].max() for cable in table["cable"]]
table["behind"] = 1 - table["theirs"] / rival
table.to_csv("rescored.csv")

print(f"rank correlation {table['ours'].corr(table['theirs'], method='spearman'):.3f}")
print(f"{(~table['holds']).sum()} of {len(table)} points are now dominated")
print(f"by at most {table['behind'].max():.2%} of the energy")
