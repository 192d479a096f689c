"""Wind tables, series, WAsP files and Weibull fits."""

import numpy as np
import pytest
from scipy import stats

from layoutbench.errors import InputError
from layoutbench.formats import read_turbine, read_wind

TAB = "Mât 1\r\n55 14 40\r\n2 2.0 15 ! a comment\r\n25 75\r\n1 500 0\r\n2 500 999.8\r\n3 0 0\r\n"
WTG = """<?xml version="1.0"?><WindTurbineGenerator RotorDiameter="80">{}</WindTurbineGenerator>"""
PERFORMANCE = """<PerformanceTable AirDensity="{0}"><StartStopStrategy LowSpeedCutIn="4" HighSpeedCutOut="20"/>
<DataPoint WindSpeed="2" PowerOutput="0" ThrustCoEfficient="1.2"/>
<DataPoint WindSpeed="22" PowerOutput="{1}" ThrustCoEfficient="0.2"/></PerformanceTable>"""


def resource_line(name, x, height=100, scale=105):
    """Nominal widths, at which x, y, height and A touch their neighbours."""
    head = f"{name:<10}{x:10.3f}{6150000:10.2f}{5:8.1f}{height:5.1f}{10.25:5.2f}{2:6.3f}{300:15.4f}{2:3d}"
    return f"{head}{0:4d}{0:4d}{0:5d}{1000:4d}{scale:4d}{210:5d}\n"


def test_wtg_density_and_running_range(save, caplog):
    path = save(WTG.format(PERFORMANCE.format(1.0, 1e6) + PERFORMANCE.format(1.225, 2e6)), "a.wtg")
    assert read_turbine(path).power_kw([3.9, 4, 20, 20.1]) == pytest.approx([0, 200, 1800, 0])
    assert read_turbine(path, air_density=1.05).power_kw(12) == pytest.approx(500)
    assert "density 1 kg/m3, the nearest to 1.05" in caplog.text


def test_xml_entities_are_refused(save):
    with pytest.raises(InputError, match="entities"):
        read_turbine(save('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "a.wtg"))


@pytest.mark.parametrize("text", [TAB, TAB.replace(".", ","), TAB.partition("\n")[2]])
def test_tab(save, text):
    wind = read_wind(save(text, "a.tab", "cp1252"))
    assert (wind.directions_deg.tolist(), wind.speeds_ms.tolist(), wind.height_m) == (
        [15, 195],
        [1, 3],
        40,
    )
    assert wind.frequency.tolist() == [[0.125, 0.125], [0, 0.75]]


def test_tab_cut_short(save):
    with pytest.raises(InputError, match="sector 1: the frequencies sum to 500"):
        read_wind(save(TAB.partition("2 500")[0], "a.tab"))


@pytest.mark.parametrize(
    "text",
    [
        "Direction,Speed,Freq [%]\nN,5,10\nE,5,20\nS,7,30\nwest,7,40",
        "sector,speed,probability\n1,4-6,10%\n2,4-6,20%\n3,6-8,30%\n4,6-8,40%",
        "wd,ws,hours\n360,5,876\n90,5,1752\n180,7,2628\n-90,7,3504",
        "wd,ws,time [%]\n315-45,5,10\n45-135,5,20\n135-225,7,30\n225-315,7,40",
        ",5,7,Total\nN,0.1,,0.1\nE,0.2,,0.2\nS,,0.3,0.3\nW,,0.4,0.4",
        "m/s,N,E,S,W\n5,10,20,0,0\n7,0,0,30,40",
    ],
)
def test_one_rose_in_many_forms(save, text):
    wind = read_wind(save(text))
    assert (wind.directions_deg.tolist(), wind.speeds_ms.tolist()) == ([0, 90, 180, 270], [5, 7])
    assert wind.frequency == pytest.approx(np.array([[0.1, 0], [0.2, 0], [0, 0.3], [0, 0.4]]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wd,ws,freq\n0,5,0.3\n90,5,0.3", "sum to 0.6"),
        ("wd,ws,freq\n0,5,0.5\n360,5,0.5", "repeats"),
        ("wd,ws,freq\n0,-5,0.5\n90,5,0.5", "negative speed"),
        ("wd,ws,freq\n0,5,nan\n90,5,1", "line 2, column 'freq'"),
        ("wd,ws,anteil\n0,5,.1\n0,7,.2\n90,5,.3\n90,7,.4", "no `frequency` column"),
        ("wd,A,freq\n0,5,1", "shape"),
        ("time,ws,wd\n1,-3.2,10\n2,5,20", "line 2.*negative speed"),
        ("time,ws40,ws60,wd\n1,3,4,10", "wind.speed_column.*'ws40', 'ws60'"),
    ],
)
def test_faults_are_named(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_wind(save(text))


def test_series_counts_what_it_drops(save, caplog):
    text = "hour,WS 80m,WD\n1,4,350\n2,-999,10\n3,,10\n4,9,9999\n5,NaN,5\n6,7,100\n7,7.5,SW"
    wind = read_wind(save(text), sectors=4)
    assert (wind.mean_speed_ms, wind.height_m) == pytest.approx((18.5 / 3, 80))
    assert wind.sector_frequency() == pytest.approx([1 / 3, 1 / 3, 0, 1 / 3])
    assert "dropped 4 of 7 records: 2 with gaps and 2 with fill values" in caplog.text


def test_height_in_feet_is_not_a_speed_unit(save):
    assert read_wind(save("time,Speed 200ft,dir\n1,10,0")).mean_speed_ms == 10


def test_series_fits(save):
    speeds = 9 * np.random.default_rng(1).weibull(2.2, 2000)
    path = save("time,ws,wd\n" + "".join(f"0,{speed},270\n" for speed in speeds))
    shape, _, scale = stats.weibull_min.fit(speeds, floc=0)
    rose = read_wind(path, fit="likelihood")
    assert (rose.scale_ms[9], rose.shape[9], rose.frequency[9]) == pytest.approx(
        (scale, shape, 1), rel=1e-4
    )
    edges = np.unique(np.ceil(speeds))[:-1]
    slope, intercept = np.polyfit(
        np.log(edges), np.log(-np.log([(speeds >= edge).mean() for edge in edges])), 1
    )
    rose = read_wind(path, fit="least-squares")
    assert (rose.scale_ms[9], rose.shape[9]) == pytest.approx((np.exp(-intercept / slope), slope))


@pytest.mark.parametrize("fit", ["least-squares", "likelihood"])
def test_binned_fits_recover_the_distribution(save, fit):
    shares = np.diff(stats.weibull_min.cdf(np.arange(41), 2.2, scale=9))
    table = "wd,ws,freq\n" + "".join(
        f"0,{edge + 0.5},{share}\n" for edge, share in enumerate(shares)
    )
    tab = "t\n0 0 10\n1 1 0\n100\n" + "".join(
        f"{edge + 1} {1000 * share}\n" for edge, share in enumerate(shares)
    )
    for path in (save(table), save(tab, "a.tab")):
        rose = read_wind(path, fit=fit)
        assert (rose.scale_ms[0], rose.shape[0]) == pytest.approx((9, 2.2), rel=1e-3)


@pytest.mark.parametrize("change", [str, lambda text: text.replace("100.010.25", " 100.010.25")])
def test_resource_widths(save, change):
    lines = [
        resource_line("WT 1", 423000.125),
        resource_line("", 423100.125),
        resource_line("", 423200, scale=0),
    ]
    wind = read_wind(save(change("".join(lines)), "a.rsf"))
    assert (wind.x.tolist(), wind.y[0], wind.height_m) == ([423000.125, 423100.125], 6150000, 100)
    assert (wind.scale_ms[0, 1], wind.shape[0, 1], wind.frequency[0].tolist()) == (
        10.5,
        2.1,
        [0, 1],
    )


def test_resource_heights(save):
    path = save(resource_line("a", 1, 50, 80) + resource_line("a", 1, 200, 100), "a.rsf")
    assert read_wind(path, hub_height_m=100).scale_ms[1] == pytest.approx(9)


def test_grid_folder(save, tmp_path):
    for height, scale in ((50, 8), (200, 10)):
        for variable, value in (("Weibull-A", scale), ("Weibull-k", 2), ("Sector frequency", 0.5)):
            for sector in (1, 2):
                text = f"DSAA\n2 2\n0 100\n10 20\n0 1\n{value} 1.70141E+38\n\n{value} {value}\n"
                last = save(text, f"Hill   Sector {sector}   Height {height}m   {variable}.grd")
    wind = read_wind(tmp_path, hub_height_m=100)
    assert (wind.x.tolist(), wind.y.tolist(), wind.height_m) == ([0, 0, 100], [10, 20, 20], 100)
    assert wind.scale_ms == pytest.approx(np.full((3, 2), 9))
    assert read_wind(tmp_path, hub_height_m=30).height_m == 50
    last.unlink()
    with pytest.raises(InputError, match="no Sector frequency grid for sector 2 at 200 m"):
        read_wind(tmp_path, hub_height_m=100)


def states(count, decimals, total=1.0):
    """Scattered records in which stronger winds weigh more, and their mean speed."""
    random = np.random.default_rng(5)
    speeds = (8 * random.weibull(2, count)).round(decimals)
    bearings = random.uniform(0, 360, count).round(decimals - 1)
    weights = total * speeds / speeds.sum()
    rows = enumerate(zip(bearings, speeds, weights, strict=True))
    text = "".join(f"{state},{wd},{ws},{weight}\n" for state, (wd, ws, weight) in rows)
    return "state,wd,ws,weight\n" + text, np.average(speeds, weights=weights)


@pytest.mark.parametrize(
    ("count", "decimals", "total", "title"),
    [(40, 2, 1, "weight"), (900, 3, 1, "weight"), (900, 1, 100, "weight"), (900, 3, 8760, "hours")],
)
def test_weighted_states(save, count, decimals, total, title):
    text, mean_ms = states(count, decimals, total)
    assert read_wind(save(text.replace("weight", title))).mean_speed_ms == pytest.approx(mean_ms)


def test_weights_that_are_no_whole_are_not_dropped(save):
    text, mean_ms = states(900, 3, total=0.6)
    with pytest.raises(InputError, match=r"sum to 0\.6"):
        read_wind(save(text))
    assert read_wind(save(text), rescale=True).mean_speed_ms == pytest.approx(mean_ms)


def test_a_fine_table_may_not_repeat_a_row(save):
    rows = [f"{wd},{step / 4},1\n" for wd in (0, 120, 240) for step in range(1, 90)]
    with pytest.raises(InputError, match="repeats the direction and speed"):
        read_wind(save("wd,ws,count\n" + "".join(rows) + rows[0]))


@pytest.mark.parametrize(("gaps", "stands_out"), [(1, False), (5, True)])
def test_many_gaps_stand_out(save, caplog, gaps, stands_out):
    speeds = [""] * gaps + [7] * (20 - gaps)
    rows = [f"2020-01-01 {hour:02}:00,{speed},90\n" for hour, speed in enumerate(speeds)]
    read_wind(save("time,ws,wd\n" + "".join(rows)))
    (message,) = (each for each in caplog.messages if "dropped" in each)
    assert message.startswith("WARNING") == stands_out
