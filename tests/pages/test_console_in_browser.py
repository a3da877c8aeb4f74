"""A duty officer works the console in a real browser."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.pages.browser import confirm
from tests.pages.rig import MARKUP, running
from tests.pages.scenes import short_run
from wayside.commands import COMMAND_TYPES
from yard.trains.sorting_list import as_csv

pytestmark = pytest.mark.realtime


def choose_list(page, text, name="train.csv"):
    page.locator("[type=file]").set_input_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def button(page, name, within="main"):
    return page.locator(within).get_by_role("button", name=name, exact=True)


def do_next(page, kind):
    page.locator(f".to-do [data-command={kind}]").click()
    confirm(page)


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    """A yard with no work in hand, and with markup for the name of a receiving track."""
    folder = tmp_path_factory.mktemp("idle")
    scenario = short_run(folder, empty_tracks=(2,))
    yard = Path(scenario.yard)
    yard.write_text(yard.read_text().replace('"P2"', f'"{MARKUP}"'))
    with running(scenario, folder) as rig:
        rig.rush(lambda: rig.view["locomotives"][0]["section"])
        yield rig


@pytest.mark.verifies("HMP-3", "HMP-4", "HMP-11", "WAY-5", "WAY-6")
def test_a_whole_humping_is_worked_from_the_console(visit, tmp_path):
    with running(short_run(tmp_path, wagons=7), tmp_path) as rig:
        page, (train,) = visit(rig.urls["console"], "officer"), rig.trains
        card, cuts = page.locator(".locomotive-card"), train.listed.cuts
        button(page, "R", ".hump").click()
        button(page, "Load…").click()
        choose_list(page, as_csv(train.listed))
        expect(page.locator(".preview tbody tr")).to_have_count(len(cuts))
        page.locator("[name=track]").select_option(train.track.id)
        page.locator(".dialog .primary").click()
        rig.rush(lambda: rig.status.may_restart)
        do_next(page, "restart")
        do_next(page, "start-work")

        rig.rush(lambda: any(item["code"] == "give-consent" for item in rig.view["to_do"]))
        do_next(page, "give-consent")
        rig.rush(lambda: any(item["code"] == "open-hump-signal" for item in rig.view["to_do"]))
        expect(page.locator(".hump-signal")).to_contain_text("Red")
        expect(page.locator(".next-cut b")).to_have_text([str(len(cut.wagons)) for cut in cuts[:3]])
        assert rig.status.speed_mps < 0.05
        do_next(page, "set-hump-signal")
        expect(page.locator(".hump")).to_contain_text("signal automatic")

        button(page, "Slow").click()
        expect(button(page, "Slow")).to_have_attribute("aria-pressed", "true")
        rig.hold(lambda: rig.view["hump"]["current"] != 0, steps=15)
        hump = rig.view["hump"]
        assert 3 <= hump["set_kmh"] <= 6
        expect(page.locator("#hump-set b")).to_have_text(f"{rig.view['hump']['set_kmh']:.1f}")
        expect(page.locator("#hump-actual b")).to_have_text(re.compile(r"[2-6]\.\d"))
        expect(page.locator("tr.current td").first).to_have_text(f"▶ {cuts[1].number}")
        expect(page.locator(".plan text.cut").first).to_have_text(f"{cuts[0].number} → {cuts[0].track}")

        button(page, "Stop").click()
        expect(card).to_contain_text("a person gave a stop command")
        rig.rush(lambda: rig.view["locomotives"][0]["standstill"])
        assert rig.world.ledger.wagons_humped < 7
        do_next(page, "restart")
        rig.rush(lambda: not rig.view["trains"] and not rig.view["hump"]["rolling"])
        expect(page.locator(".to-do")).to_contain_text("Load the sorting list of the next train")
        assert rig.world.ledger.wagons_humped == 7
        assert rig.world.findings.violations == []
        assert [cut["track_reached"] for cut in rig.view["hump"]["cuts"]] == [cut.track for cut in cuts]
        given = [command.name for command in rig.commands() if command.user == "officer" and command.accepted]
        assert given == [
            *("close-hump-signal", "announce-train", "restart", "start-work", "give-consent", "set-hump-signal"),
            *("set-tempo", "stop", "restart"),
        ]

        rig.flush()
        stopped_s = next(r.time_s for r in rig.records if r.kind == "command" and r.data.name == "stop")
        button(page, "Playback", "header").click()
        page.locator("#playback-time").fill(str(int(stopped_s) + 2))
        expect(card).to_contain_text("a person gave a stop command")
        expect(button(page, "Restart")).to_be_disabled()
        button(page, "Back to the present").click()
        expect(card).not_to_contain_text("stop command")


@pytest.mark.verifies("WAY-5")
def test_an_officer_sets_the_mode_starts_a_locomotive_and_stops_it_from_the_keyboard(visit, tmp_path):
    with running(short_run(tmp_path, mode="manual", trains=()), tmp_path) as rig:
        page = visit(rig.urls["console"], "station-master")
        expect(page.locator(".hump [data-command=give-consent]")).to_be_disabled()
        rig.rush(lambda: rig.status.may_restart and rig.view["locomotives"][0]["section"])
        button(page, "Manual").click()
        page.locator("[name=mode]").select_option("driverless")
        page.locator("form .primary").click()
        expect(page.locator(".confirm")).to_contain_text("Driverless")
        confirm(page)
        expect(button(page, "Driverless")).to_be_visible()
        do_next(page, "restart")

        button(page, "Forward").click()
        button(page, "Cancel", ".confirm").click()
        assert "start" not in [command.name for command in rig.commands()]
        button(page, "Back").click()
        confirm(page)
        rig.hold(lambda: rig.status.speed_mps > 0.1, steps=10)

        button(page, "Commands…", "header").click()
        page.keyboard.press("F9")
        expect(page.locator(".note")).to_contain_text("Stop all: accepted")
        rig.rush(lambda: rig.status.stop_reason.name == "OFFICER" and rig.status.speed_mps < 0.01)

        page.reload()
        expect(page.locator("#stop")).to_be_enabled()
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator(".note")).to_contain_text("Stop all: accepted")


@pytest.mark.verifies("WAY-6")
def test_a_page_without_data_says_so_offers_only_stops_and_reconnects(visit, idle):
    page = visit(idle.urls["console"], "officer")
    offered = (
        "[...new Set([...document.querySelectorAll('[data-command]:enabled')].map((b) => b.dataset.command))].sort()"
    )
    button(page, "Restart", ".locomotive-card").click()
    expect(page.locator(".confirm .primary")).to_be_enabled()
    idle.frozen = True
    try:
        expect(page.locator(".no-data")).to_contain_text("NO DATA")
        expect(page.locator(".confirm .primary")).to_be_disabled()
        assert page.evaluate(offered) == ["close-hump-signal", "stop"]
        page.locator("#stop").click()
        expect(page.locator(".note")).to_contain_text("Stop all: accepted")
        expect(page.locator(".confirm")).to_have_count(0)
    finally:
        idle.frozen = False
    expect(page.locator(".no-data")).to_have_count(0)

    page.context.set_offline(True)
    expect(page.locator(".no-data")).to_be_visible()
    page.keyboard.press("F9")
    expect(page.locator(".note.bad")).to_contain_text("No answer from the server")
    page.context.set_offline(False)
    expect(button(page, "Restart", ".locomotive-card")).to_be_enabled()

    undrawable = {"number": 0, "time_s": 0, "conditions": [], "view": {"alarms": []}}
    page.route("**/page/state*", lambda route: route.fulfill(json=undrawable))
    expect(page.locator(".no-data")).to_be_visible()
    expect(page.locator(".locomotive-card")).to_have_count(0)
    page.unroute_all(behavior="wait")
    expect(page.locator(".work:not(.stale) .locomotive-card")).to_be_visible()
    page.faults.clear()


def test_markup_stays_text_and_no_line_differs_by_colour_alone(visit, idle):
    page = visit(idle.urls["console"], MARKUP)
    expect(page.locator("header .user b")).to_have_text(MARKUP)
    page.locator(".finder input").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator(".selection h3")).to_have_text(f"Track {MARKUP}")
    expect(page.locator(".plan")).to_contain_text(MARKUP)
    page.get_by_role("tab", name="Events").click()
    expect(page.locator(".records")).to_contain_text(f"{MARKUP} signed in")
    button(page, "Announce the train…", ".selection").click()
    choose_list(page, f"cut,track,gross_t,marks\n1,1,80,{MARKUP}\n2,99,80,\n", f"{MARKUP}.csv")
    expect(page.locator(".preview tbody tr")).to_contain_text([MARKUP, "no bowl track 99"])
    expect(page.locator(".dialog .primary")).to_be_disabled()
    assert page.locator("img").count() == 0

    shapes = page.evaluate("""() => [...document.querySelectorAll(".plan .line:not(.aside, .selected)")].map((line) =>
        `${getComputedStyle(line).strokeWidth} ${getComputedStyle(line).strokeDasharray}`)""")
    assert len(set(shapes)) == len(shapes) >= 12


@pytest.mark.verifies("WAY-6")
def test_a_press_on_the_diagram_reaches_the_thing_under_it_at_any_zoom(visit, idle):
    page = visit(idle.urls["console"], "maintainer")
    name = page.locator(".plan text.track", has_text=re.compile("^3$"))
    before = name.bounding_box()
    page.mouse.move(before["x"], before["y"])
    page.mouse.wheel(0, -400)
    expect(button(page, "Work area")).to_have_attribute("aria-pressed", "false")
    expect(page.locator(".plan > svg").first).to_have_css("transform", "none")
    box = name.bounding_box()
    page.mouse.click(box["x"] + 40, box["y"] + box["height"] / 2)
    expect(page.locator(".selection h3")).to_have_text("Track B3")
    button(page, "Request a fence").click()
    expect(page.locator(".plan")).to_contain_text("✕ fence requested")


@pytest.mark.verifies("NRM-6")
def test_in_russian_it_says_what_to_place_and_takes_two_people_for_a_shoe(visit, idle):
    page = visit(idle.urls["console"], "officer", locale="ru-RU")
    page.locator("header .tools button").first.click()
    choose_list(page, "cut,track,gross_t,length_m\n" + "1,2,92,14\n" * 18)
    expect(page.locator(".advice")).to_contain_text(
        re.compile(r"Выставьте барьерную группу: \d+ ваг., башмаков: \d+.*разделите отцеп после его вагона \d+")
    )
    page.keyboard.press("Escape")

    page.get_by_role("tab", name="Башмаки").click()
    page.locator(".records [data-command=report-shoes-placed]").click()
    page.locator("[name=shoes]").fill("17")
    page.locator("[name=track]").select_option("B2")
    page.locator("form .primary").click()
    expect(page.locator(".records [data-command=confirm-shoes-placed]")).to_be_disabled()
    other = visit(idle.urls["console"], "maintainer")
    other.get_by_role("tab", name="Shoes").click()
    other.locator(".records [data-command=confirm-shoes-placed]").click()
    expect(page.locator(".records tbody td")).to_have_text(["17", "B2", "✓уложен", "officer", "maintainer", "Изъят"])
    button(other, "Removed").click()
    page.locator(".records [data-command=confirm-shoes-removed]").click()
    expect(other.locator(".records")).to_contain_text("No shoes are on the rails.")


_FILL_IN_EVERY_FORM = """async (kinds) => {
  const { openForm } = await import("/static/console/forms.js");
  const [sent, real] = [{}, window.fetch];
  window.fetch = (url, options) => {
    if (!url.endsWith("/commands")) return real(url, options);
    sent[JSON.parse(options.body).kind] = JSON.parse(options.body);
    return Promise.resolve(Response.json({ accepted: true }));
  };
  for (const kind of kinds) {
    while (!sent[kind]) {
      openForm({ kind });
      await new Promise((drawn) => requestAnimationFrame(drawn));
      const form = document.querySelector("form.dialog");
      for (const field of form.querySelectorAll("[required], [name=track]")) {
        if (field.tagName === "INPUT") field.value = "3";
        else if (field.length === 1 && !field.value && field.required) field.add(new Option("1", "1", true, true));
        else field.selectedIndex = field.length - 1;
      }
      form.requestSubmit();
      await new Promise((answered) => setTimeout(answered, 0));
    }
  }
  return sent;
}"""


def test_every_command_has_a_form_that_makes_a_valid_command(visit, idle):
    page = visit(idle.urls["console"], "officer", size=(800, 600))
    button(page, "Commands…", "header").click()
    expect(page.locator(".command-list [data-command]")).to_have_count(len(COMMAND_TYPES))
    kinds = [kind for kind in COMMAND_TYPES if kind != "announce-train"]
    sent = page.evaluate(_FILL_IN_EVERY_FORM, kinds)
    assert set(sent) == set(kinds)
    for kind, fields in sent.items():
        COMMAND_TYPES[kind].model_validate(fields | {"user": "officer", "role": "viewer"})
