"""The page of a front, driven in headless Chromium and Firefox with the mouse and the keyboard."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from front_pages import data_of, front_in, with_few_layouts
from rich_farms import rich_problem

import layoutbench as lb
from layoutbench.formats import write_layout
from layoutbench.report.build import write_report
from layoutbench.report.front_view import Point, front_page
from layoutbench.study.records import Measure

pytestmark = pytest.mark.slow

SITE = Path(__file__).parents[2] / "examples" / "site"
ODD = "</script><!--<img src=x onerror=alert(1)> \"'&amp; {{ 1 }} 风"
SAVE, SLIDER = "[name=save]", "[type=range]"


def number_shown(browser, view=0):
    return int(browser.each(".number")[view].split()[1])


def figures(browser):
    return dict(zip(browser.each(".front-view dt"), browser.each(".front-view dd"), strict=True))


def corners(path):
    return np.array(re.findall(r"[ML](\S+) ([^MLZ]+)", path), dtype=float)


def address(browser):
    """The page's address, once it has caught up."""
    return browser.value("new Promise((done) => setTimeout(() => done(location.href), 400))")


def page_of(path, values):
    """A page with these values, of which the first is to be maximised."""
    problem = lb.get_problem("mosetti-a-pareto")
    layout = problem.fleet.layout([[100, 100]])
    measures = [Measure(label=label, maximize=label == "a") for label in "ab"]
    path.write_bytes(
        front_page(problem.definition, measures, [Point(layout, row) for row in values])
    )
    return path


def fits_its_window(browser):
    return browser.value("document.documentElement.scrollWidth <= innerWidth")


def test_choosing_a_layout_by_mouse_and_keyboard_and_saving_it(browser, cli, tmp_path):
    shutil.copytree(SITE, tmp_path, dirs_exist_ok=True)
    front = cli("solve cables.toml --budget 600 --out front.html --json")["front"]
    by_cable = np.argsort([each["objective"][1] for each in front]) + 1
    browser.open(tmp_path / "front.html")
    knee = number_shown(browser)
    assert len(browser.each(".dot")) == len(front) > 10 and knee != by_cable[-1]

    browser.point_at(".dot", by_cable[-1] - 1)
    assert number_shown(browser) == by_cable[-1]
    browser.point_at("h1")
    assert number_shown(browser) == knee
    browser.click(".dot", by_cable[-1] - 1)
    browser.point_at("h1")
    assert number_shown(browser) == by_cable[-1]
    browser.press("ArrowLeft")
    assert number_shown(browser) == by_cable[-2]
    browser.click(SLIDER)
    browser.press("Home", "ArrowLeft", "ArrowRight", "Tab", "Enter")
    number = number_shown(browser)
    assert number == by_cable[2]
    assert browser.each(SLIDER, "it.ariaValueText")[0].startswith(f"Point {number}: Annual energy")

    saved = browser.downloaded(lambda: browser.press("Tab", "Enter"))
    assert saved.name == f"cables-point-{number}.csv"
    scored = cli(f"evaluate cables.toml {saved} --out again.csv --json")
    assert saved.read_bytes() == (tmp_path / "again.csv").read_bytes()
    assert scored["feasible"] and scored["x"] == front[number - 1]["x"]
    assert scored["objective"] == pytest.approx(front[number - 1]["objective"], rel=1e-12)
    shown = figures(browser)
    assert shown["Annual energy"] == f"{scored['aep_mwh']:,.0f} MWh"
    assert shown["Loudest receptor"].startswith(scored["loudest_receptor"])
    assert f"{scored['limit_values'][1]:.6g}" in shown["Limit 2"]

    # The drawing is true to scale: its turbines, its cables and its contours.
    turbines = [
        corners(d).mean(axis=0) for d in browser.each(".plan .turbine", "it.getAttribute('d')")
    ]
    xy = np.column_stack([scored["x"], scored["y"]])
    to_site, *_ = np.linalg.lstsq(np.column_stack([turbines, np.ones(12)]), xy)
    assert to_site[0, 0] == pytest.approx(-to_site[1, 1], rel=1e-3) and to_site[0, 0] > 0

    def drawn(selector):
        paths = browser.each(f".plan {selector}", "it.getAttribute('d')")
        return [corners(d) @ to_site[:2] + to_site[2] for d in paths]

    length_m = sum(np.hypot(*(far - near)) for far, near in drawn(".cable"))
    assert length_m == pytest.approx(1000 * scored["objective"][1], rel=1e-3)
    for limit_db, contour in zip((42, 45), drawn(".contour"), strict=True):
        noise = {"name": "noise", "model": "iso9613", "sound_power_db": 106}
        noise["receptors"] = contour[::20].tolist()
        heard = lb.evaluate("site.toml", saved, objective=noise)["receptors"]
        assert [each["level_db"] for each in heard] == pytest.approx(
            [limit_db] * len(heard), abs=0.1
        )

    browser.resize(320)
    assert fits_its_window(browser) and number_shown(browser) == number
    assert not browser.faults


def test_five_objectives_with_types_fixed_turbines_and_odd_text(browser, tmp_path):
    houses = {"receptors": [[1500, 0], [0, 1500]], "receptor_names": [ODD, "__proto__"]}
    limits = [{"name": "noise", "receptor_limit_db": [20, 90], **houses}]
    problem = rich_problem("iea37-16", ["energy", "cable"], limits=limits)
    definition = problem.definition.model_copy(update={"name": f"../{ODD}", "title": ODD})
    measures = [Measure(label=f"{n}{ODD}", unit=ODD, maximize=n == 0) for n in range(5)]
    rng = np.random.default_rng(1)
    found = [problem.assess_vector(x) for x in problem.sample(9, rng)]
    values = rng.random((9, 5)) * [1e12, 1, 1e-9, -1, 0]
    points = [
        Point(each.layout, row, each.power_kw, None, each.limit_values, each.violations)
        for each, row in zip(found, values.tolist(), strict=True)
    ]
    (tmp_path / "odd.html").write_bytes(front_page(definition, measures, points, [ODD]))
    browser.open(tmp_path / "odd.html", width=360)
    assert fits_its_window(browser) and not browser.each("img")
    assert ODD in browser.each("h1")[0] and browser.each(".plan g text")[1] == "__proto__"
    assert list(figures(browser))[:5] == [each.label for each in measures]
    assert browser.each(".plan title")[0] == f"{ODD}, at most 20 dB(A)"
    assert len(browser.each(".plan .over")) == 1 and ODD in figures(browser)["Not feasible"]

    browser.value("document.querySelector('[name=across]').focus()")
    browser.press("ArrowDown", "ArrowDown")
    assert browser.each(".roles select", "it.selectedIndex") == [0, 3, 1]
    browser.press("Tab", "Tab", "Tab", "End")
    row = values[:, 3].argmax()
    assert number_shown(browser) == row + 1
    counts = [
        len(browser.each(f".plan .turbine.{whose}")) for whose in ("new", "ours", "neighbour")
    ]
    assert counts == [found[row].turbines, 1, 1]
    assert len(browser.each(".plan .cable")) == found[row].turbines

    saved = browser.downloaded(lambda: browser.click(SAVE))
    assert re.fullmatch(r"\w[\w-]*\.csv", saved.name)
    write_layout(tmp_path / "plain.csv", found[row].layout)
    assert saved.read_bytes() == (tmp_path / "plain.csv").read_bytes()
    assert lb.evaluate(problem, saved)["objective"] == pytest.approx(found[row].objective)
    assert not browser.faults


def test_a_limit_leads_to_the_best_layout_within_it(browser, cli, tmp_path):
    line = "solve village-cables-noise --algorithm random --budget 200 --out front.html --json"
    front = cli(line)["front"]
    energy, cable, noise = np.transpose([each["objective"] for each in front])
    fine = lb.get_problem("village-cables-noise", step_deg=1)
    fine_mwh = np.array(
        [fine.assess(np.column_stack([each["x"], each["y"]])).aep_mwh for each in front]
    )
    most_db = round(np.median(noise), 1)
    within = np.flatnonzero(noise <= most_db)

    def best(merits):
        return within[merits[within].argmax()] + 1

    browser.open(tmp_path / "front.html")
    assert "only 16 directions" in browser.each(".rose")[0]
    assert browser.each(".whose", "it.offsetHeight") == [0]
    browser.write("[name=limit3]", str(most_db))
    assert number_shown(browser) == best(energy) != energy.argmax() + 1
    assert browser.each(".within")[0].startswith(f"{len(within)} points are within the limits")
    assert len(browser.each(".dot:not(.beyond)")) == len(within)
    assert f"your limit, {most_db:g} dB(A)" in browser.each(".symbols li")
    assert len(browser.each(".plan .contour")) == 3
    browser.click(".landmarks button", 1)
    assert number_shown(browser) == best(-cable)
    visited = []
    for _ in within:
        visited.append(number_shown(browser) - 1)
        browser.press("ArrowRight")
    assert visited == sorted(within, key=cable.__getitem__)
    browser.click(".landmarks button", 4)
    assert number_shown(browser) == best(fine_mwh)
    assert figures(browser)["On a 1° rose"].startswith(f"{fine_mwh[best(fine_mwh) - 1]:,.0f} MWh")

    # With a limit on the energy too, the cable is left to gain on.
    least_mwh = round(np.median(energy[within]))
    browser.write("[name=limit1]", f"{least_mwh:,}")
    within = within[energy[within] >= least_mwh]
    assert number_shown(browser) == best(-cable)
    browser.open(address(browser), width=320)
    assert number_shown(browser) == best(-cable) and fits_its_window(browser)
    assert browser.each(".limits input", "it.value") == [f"{least_mwh:,}", "", str(most_db)]

    browser.write("[name=limit3]", "1")
    assert browser.each(".within") == ["No point is within the limits."]
    assert "not within the limits" in browser.each(".number")[0]
    browser.write("[name=limit3]", "40,5")
    assert "Noise: this limit is left out" in browser.each(".within")[0]
    assert not browser.faults


def test_a_click_keeps_the_point_that_is_shown(browser, tmp_path):
    browser.open(page_of(tmp_path / "dense.html", [[n, n] for n in range(2000)]), scale=2)
    for row in range(100, 1900, 200):
        x, y = (int(each) + 0.5 for each in browser.middle_of(".dot", row))
        browser.move(x, y)
        shown = number_shown(browser)
        browser.button("down")
        if row % 400 == 100:
            browser.move(x + 1, y - 1)  # as a hand does
        browser.button("up")
        browser.move(1, 1)
        assert number_shown(browser) == shown == pytest.approx(row, abs=10)

    browser.point_at(".dot", 500)
    browser.button("down")
    browser.point_at(".dot", 900)
    browser.button("up")
    browser.move(1, 1)
    assert number_shown(browser) == pytest.approx(900, abs=10)
    browser.tap(*browser.middle_of(".dot", 300))
    browser.settle()
    assert number_shown(browser) == pytest.approx(300, abs=10)
    assert not browser.faults


def test_the_arrow_keys_work_at_once_and_the_address_keeps_the_point(browser, tmp_path):
    page = page_of(tmp_path / "front.html", [[n, n * n] for n in range(101)])
    browser.open(page)
    browser.press(*["ArrowRight"] * 5, "ArrowLeft")
    assert number_shown(browser) == 55
    browser.open(address(browser))
    assert number_shown(browser) == 55
    browser.click("[name=limit2]")
    browser.press("ArrowLeft")  # here it moves the caret
    assert number_shown(browser) == 55
    browser.open(f"{page.as_uri()}?point=999&front=gone&limit1=<b>")
    assert number_shown(browser) == 51 and not browser.faults


def test_large_values_get_short_ticks(browser, tmp_path):
    browser.open(page_of(tmp_path / "front.html", [[3.40e6, 1.0e8], [3.44e6, 3.0e8]]))
    texts = browser.each(".chart text")
    assert {"3.40 M", "3.42 M", "3.44 M", "100 M", "300 M"} <= set(texts)
    assert max(map(len, texts)) == 6


@pytest.fixture(scope="module")
def report(stored_pareto, tmp_path_factory):
    return write_report(with_few_layouts(stored_pareto), tmp_path_factory.mktemp("report"))


def test_one_algorithms_front_with_few_layouts(browser, report):
    data = data_of(report.read_text(encoding="utf-8"))
    points = front_in(data, "random")
    at_hand = [each for each in points if "lines" in each]
    browser.open(report)
    browser.value("document.querySelector('[name=front]').focus()")
    browser.press("End")
    counts = [
        browser.each(".chart", f"it.querySelectorAll('.{kind}').length")[0]
        for kind in ("dot", "bare", "others")
    ]
    assert counts == [len(at_hand), len(points) - len(at_hand), len(front_in(data))]
    browser.point_at(".chart .bare")
    assert number_shown(browser) in [each["number"] for each in at_hand]

    lost = next(each for each in points if "lines" not in each)
    instead = next(each for each in at_hand if each["number"] > lost["number"])
    browser.write("[name=limit2]", repr(lost["values"][1]))
    assert number_shown(browser) == instead["number"]
    assert f"{lost['texts'][0]}, but that layout was not kept" in browser.each(".within")[0]
    browser.open(address(browser), width=360)
    saved = browser.downloaded(lambda: browser.click(SAVE))
    assert saved.name == f"mosetti-a-pareto-random-point-{instead['number']}.csv"
    assert lb.evaluate("mosetti-a-pareto", saved)["objective"] == pytest.approx(instead["values"])
    assert not browser.faults


def test_each_front_of_a_report_has_its_own_view(browser, report):
    browser.open(report)
    first, second = number_shown(browser, 0), number_shown(browser, 1)
    browser.click("[name=next]", 1)
    assert number_shown(browser, 0) == first and number_shown(browser, 1) < second
    second = number_shown(browser, 1)

    # The keys go to the view in sight, and a link within the report loses neither choice.
    browser.point_at(".plan", 0)
    browser.value("document.querySelector('.front-view').scrollIntoView({ block: 'end' })")
    browser.press("ArrowLeft")
    chosen = number_shown(browser, 0), number_shown(browser, 1)
    assert chosen[0] > first and chosen[1] == second
    browser.click("a[href^='#']")
    browser.open(address(browser))
    assert (number_shown(browser, 0), number_shown(browser, 1)) == chosen
    saved = browser.downloaded(lambda: browser.click(SAVE, 1))
    power_kw, _ = lb.evaluate("mosetti-b-pareto", saved)["objective"]
    assert browser.each("dd.objective")[2] == f"{power_kw:,.6g} kW"
    assert not browser.faults
