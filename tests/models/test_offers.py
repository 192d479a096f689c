"""What each built-in model offers to the floors above it."""

import numpy as np
import pytest

import layoutbench as lb

CT_CURVE = {"speeds_ms": [3, 25], "ct": [0.9, 0.1]}
ONE_CLIMATE = {"directions_deg": [0], "scale_ms": [8], "shape": [2], "frequency": [1]}
MAP = {
    "x": [0, 900, 0, 900],
    "y": [0, 0, 900, 900],
    "directions_deg": [0],
    "scale_ms": [[7], [8], [8], [9]],
    "shape": [[2]] * 4,
    "frequency": [[1]] * 4,
}


def on_grid(ct, wind, wake):
    power = {"kind": "table", "speeds_ms": [3, 12, 25], "power_kw": [0, 2000, 2000]}
    return lb.get_problem(
        turbines=2,
        turbine={"diameter_m": 80, "ct": ct, "power": power},
        wind=wind,
        wake={"model": wake, **({} if wake == "none" else {"k": 0.05})},
        site={"rows": 3, "columns": 3, "cell_m": 300},
    )


@pytest.mark.parametrize(
    ("ct", "wind", "wake", "expected"),
    [
        (0.8, ONE_CLIMATE, "gaussian", {"tables", "line bound", "superposition", "gradient"}),
        (0.8, ONE_CLIMATE, "jensen", {"tables", "line bound", "superposition"}),
        (0.8, ONE_CLIMATE, "none", {"tables", "line bound"}),
        (0.8, MAP, "gaussian", {"tables", "line bound"}),
        (CT_CURVE, ONE_CLIMATE, "gaussian", {"line bound"}),
        (CT_CURVE, MAP, "gaussian", {"line bound"}),
        (0.8, ONE_CLIMATE, "kusiak-song", set()),
    ],
)
def test_the_offers_follow_from_thrust_wind_and_wake(ct, wind, wake, expected):
    problem = on_grid(ct, wind, wake)
    offers = {
        "tables": problem.grid_model.has_tables,
        "line bound": problem.farm.has_line_bound,
        "superposition": problem.farm.superposition() is not None,
        "gradient": problem.farm.has_gradient,
    }
    assert {name for name, is_offered in offers.items() if is_offered} == expected


def test_a_wake_map_shows_jensens_deficit_or_nothing():
    def deficits(wake):
        farm = on_grid(0.75, ONE_CLIMATE, wake).farm
        layout = farm.fleet.layout([[0, 0]])
        return farm.wake_map(layout, np.zeros(2), np.array([-800.0, 800.0]), 0.0)

    # 2a = 1 - sqrt(1 - 0.75), and 800 m downwind the wake is twice as wide as the rotor.
    assert deficits("jensen") == pytest.approx([0.5 / 2**2, 0])
    assert deficits("none") is None
    assert deficits("kusiak-song") is None
