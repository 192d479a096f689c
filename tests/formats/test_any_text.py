"""Any text gives a result or an InputError.

Damaged copies of good files reach further than random text does.
"""

import contextlib
import json
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from layoutbench.errors import InputError
from layoutbench.formats import inspect_file

SYSTEM = """name: a
site:
  boundaries: {polygons: [{x: [0, 900, 900], y: [0, 0, 900]}]}
  exclusions: {circle: {center: {x: 600, y: 200}, radius: 50}}
  energy_resource:
    wind_resource:
      wind_direction: [0, 180]
      wind_speed: [5, 9]
      probability: {data: [[0.1, 0.2], [0.3, 0.4]], dims: [wind_direction, wind_speed]}
wind_farm:
  layouts: [{coordinates: {x: [1, 2], y: [3, 4]}}]
  turbines:
    rotor_diameter: 80
    performance:
      Cp_curve: {Cp_values: [0.4, 0.1], Cp_wind_speeds: [4, 20]}
      Ct_curve: {Ct_values: [0.8, 0.1], Ct_wind_speeds: [4, 20]}
attributes: {analysis: {wind_deficit_model: {name: Jensen, wake_expansion_coefficient: {k_a: 0.05}}}}
"""
GOOD = {
    "turbine.csv": "speed,power [kW],ct\n4,66.6,0.8\n10,1341,0.7\n25,2000,0.1\n",
    "table.csv": "wd;ws;freq\n0;5,5;25\n90;7;25\n90;10;25\n90;12;25\n",
    "rose.csv": "sector,freq,A,k\nN,40,9,2\nS,60,8,2.5\n",
    "matrix.csv": "speed,0,120,240\n4,10,20,10\n8,20,10,10\n12,10,5,5\n",
    "series.csv": "time,ws,wd\n1,8.2,114\n2,-999,200\n3,12,3\n4,5,100\n",
    "boundary.csv": (
        "parcel,type,vertex,lon,lat\na,site,1,7.8,55.5\na,site,2,7.9,55.5\na,site,3,7.9,55.6\n"
    ),
    "layout.csv": "x,y\n100,200\n300,400\n",
    "cells.txt": "0 1 0\n1 0 0\n",
    "book.xlsx": "PK\x03\x04",
    "a.tab": "t\n55 14 40\n2 1 0\n25 75\n1 300 0\n2 500 600\n3 200 400\n",
    "a.wrg": (
        "2 1 0 0 9\na 0 0 0 90 9 2 0 2 400 90 200 600 80 210\nb 9 0 0 90 9 2 0 2 400 90 200 600 80"
        " 210\n"
    ),
    "Sector 1 Height 9m Weibull-A.grd": "DSAA\n2 1\n0 9\n0 0\n1 1\n1 1\n",
    "a.wtg": (
        '<W RotorDiameter="80"><Height>70</Height><PerformanceTable'
        ' AirDensity="1.2"><StartStopStrategy LowSpeedCutIn="4" HighSpeedCutOut="20"/><DataPoint'
        ' WindSpeed="3" PowerOutput="0" ThrustCoEfficient="1"/><DataPoint WindSpeed="9"'
        ' PowerOutput="2e6" ThrustCoEfficient="0.5"/></PerformanceTable></W>'
    ),
    "a.geojson": (
        '{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[[7, 55], [8, 55], [8,'
        " 56]]]}}"
    ),
    "points.geojson": '{"type": "MultiPoint", "coordinates": [[500, 900], [700, 900]]}',
    "system.yaml": SYSTEM,
    "map.yaml": (
        "wind_resource: {x: [0, 9], y: [5], height: [50, 90], wind_direction: [0], weibull_k: 2, "
        "sector_probability: 1, weibull_a: {data: [[6, 7], [8, 9]], dims: [height, x]}}"
    ),
    "series.yaml": (
        "wind_resource: {time: [1, 2, 3], wind_speed: [5, 6, 3], wind_direction: [0, 350, 30]}"
    ),
    "calm.csv": (
        "direction,freq,A [kn],k\n0-90,40,19,2\n90-120,20,18,2\n120-0,30,18,2.5\ncalm,10,,\n"
    ),
    "codes.csv": "time,ws,sector\n1,8.2,1\n2,0,\n3,12,3\n4,5,12\n5,2,VRB\n6,7,3\n",
    "uneven.csv": "year,wd,ws,hours\n1,0,5,3\n1,90,5,3\n1,100,7,1\n1,200,>9,5\n1,290,5,3\n",
    "uv.csv": "time,u10,v10,u100,v100\n1,1,2,3,4\n2,-1,2,-3,4\n3,0,0,0,0\n4,5,-1,8,-2\n",
    "a.srw": "1,a\nb\nSpeed,Direction,Speed,Direction\nm/s,Degrees,m/s,Degrees\n80,80,99,99\n4,20,5,30\n7,9,8,9\n",
    "a.lib": "t\n2 2 2\n0 0.1\n10 99\n40 60\n6 7\n2 2\n8 9\n2 2\n50 50\n4 5\n2 2\n7 8\n2 2\n",
    "counts.tab": "t\n55 14 40\n2 1 0\n1 30 0\n2 50 60\n3 20 40\n",
    "mixed.rsf": (
        "a 0 0 0 60 9 2 0 2 400 90 200 600 80 210\nb 9 0 0 90 9 2 0 2 400 90 200 600 80 210\n"
    ),
    "floris.yaml": (
        "{rotor_diameter: 80, hub_height: 70, power_thrust_table: {wind_speed: [3, 9, 25], power:"
        " [0, 900, 2000], thrust_coefficient: [0.9, 0.8, 0.1], ref_air_density: 1.2}}"
    ),
    "farms.yaml": (
        "[{layouts: {initial_layout: {coordinates: {x: [1, 2], y: [3, 4]}, turbine_types: [0, 0]}},"
        " turbine_types: {0: {performance: {cutout_wind_speed: 20, power_curve: {power_values: [1,"
        " 9], power_wind_speeds: [4, 25]}}}}}]"
    ),
    "types.csv": "x,y,type,hub height [m],z\n100,200,A,70,3\n300,400,B,90,4\n",
    "a.kml": (
        "<kml><Placemark><name>a</name><Polygon><outerBoundaryIs><LinearRing><coordinates>7,55"
        " 7.1,55 7.1,55.1"
        " 7,55</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"
    ),
    "savetxt.txt": "# direction, speed, frequency\n0.0e+00 8.0e+00 0.5\n1.8e+02 8.0e+00 0.5\n# end",
    "names.csv": "OSS 1,0,0\nA1,100,200\nA2,300,400\n",
    "case-rose.yaml": (
        "definitions: {wind_inflow: {direction: {bins: [0, 180], frequency: [0.4, 0.6]},"
        " speed: {bins: [6, 9], frequency: [[0.2, 0.8], [0.5, 0.5]]}}}"
    ),
    "case-site.yaml": "boundaries: {a: [[0, 0], [900, 0], [900, 900]]}",
    "case.yaml": "definitions: {position: {items: [[0, 0], [100, 10]]}}",
}
ODD = [
    "",
    "0",
    "-1",
    "1",
    "0.5",
    "1e308",
    "1e-320",
    "1e999",
    "nan",
    "9" * 30,
    "1,234",
    "[]",
    "[[]]",
    "{}",
    "null",
]
PIECES = st.sampled_from([*ODD, *'\n,;\t"#/-: ']) | st.text(max_size=4)


@st.composite
def damaged(draw, text):
    tokens = re.findall(r"\[[^][]*\]|[\w.]+|.|\n" if draw(st.booleans()) else r"[\w.]+|.|\n", text)
    words = [index for index, token in enumerate(tokens) if token[-1].isdigit()] or [0]
    for _ in range(draw(st.integers(1, 3))):
        tokens[draw(st.sampled_from(words) | st.integers(0, len(tokens) - 1))] = draw(PIECES)
    return "".join(tokens[: draw(st.just(len(tokens)) | st.integers(0, len(tokens)))])


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", GOOD)
@settings(
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(data=st.data())
def test_result_or_our_error(save, name, data):
    path = save(
        data.draw(st.one_of(damaged(GOOD[name]), damaged(GOOD[name]), st.text(), st.binary())), name
    )
    if path.suffix == ".grd":
        for variable in ("Weibull-k", "Sector frequency"):
            save(GOOD[name], name.replace("Weibull-A", variable))
        path = path.parent
    with contextlib.suppress(InputError):
        fit = data.draw(st.sampled_from([None, "least-squares", "likelihood"]))
        json.dumps(inspect_file(path, fit=fit), allow_nan=False)
