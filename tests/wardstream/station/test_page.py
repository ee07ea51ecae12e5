"""The page in real Chromium."""

import re
import signal
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from msgspec import json

from benchmarks.browser import page_command
from flows.producer import ConfirmingProducer
from flows.tail import Tail
from operators.codec import decode
from operators.messages import Acknowledge, Message
from operators.updates import VitalsUpdate
from scripts.servers import Broker
from tests.servers import fresh_cluster, kafka_flags, wait_until
from tests.wardstream.station.wards import START, TIMEOUTS, WELL, Script, alert, result
from wardstream.station.access import Access
from wardstream.station.board import Board
from wardstream.station.server import serving

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect
MARKUP = "<img src=x onerror=alert(1)>"
DIGIT = re.compile(r"\d")


@contextmanager
def ward(access=None, **beds):
    board, sent = Board(TIMEOUTS), []
    with (
        Script(board.add, **beds).playing() as script,
        serving(board, access or Access(port=0), sent.extend) as script.address,
    ):
        script.sent = sent
        yield script


def expect_numbers(page):
    expect(page.locator("#banner")).to_be_hidden()
    expect(page.locator(".tile:visible [data-signal=hr] .value").first).to_have_text("72")


def expect_no_numbers(page, cause):
    expect(page.locator("#banner")).to_contain_text(cause)
    expect(page.locator("#banner strong")).to_have_text("Feed stopped")
    expect(page.locator(".value:visible, .news2 b:visible").filter(has_text=DIGIT)).to_have_count(0)
    expect(page.locator("#strips canvas:visible")).to_have_count(0)


def test_the_grid_puts_urgency_first_in_colour_and_words_on_any_screen(page):
    beds = {
        "p1": {},
        "p2": {"alerts": [alert("p2", "low")]},
        "p3": {"alerts": [alert("p3", "high")], "values": {"hr": 188, "spo2": 100, "resp": 44}},
        "p4": {"alerts": [alert("p4", "medium")]},
    }
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    with ward(**beds) as script:
        page.goto(script.address)
        expect(page.locator(".tile h2")).to_have_text(["p3", "p4", "p2", "p1"])
        expect(page.locator(".tile .mark")).to_have_text(["!!! High", "!! Medium", "! Low", ""])
        for index, colour in enumerate(["217, 34, 47", "255, 210, 63", "53, 208, 230"]):
            expect(page.locator(".state").nth(index)).to_have_css(
                "background-color", f"rgb({colour})"
            )
        for width, height in [(768, 1024), (1024, 768), (390, 844), (1920, 1080)]:
            page.set_viewport_size({"width": width, "height": height})
            overflowing = "all => all.filter(x => x.scrollWidth > x.clientWidth + 1).length"
            assert page.locator("body, main, .face, .main .vital").evaluate_all(overflowing) == 0
        page.fill("#find", "p1")
        script.beds["p3"] = {"alerts": [alert("p3", state="acknowledged", by="Ana")]}
        expect(page.locator(".tile h2")).to_have_text(["p1", "p4", "p2"])
        assert all(url.startswith(script.address) for url in requested)


def test_a_large_ward_keeps_beds_out_of_view_up_to_date(page):
    with ward(**{f"p{number}": {} for number in range(1, 201)}) as script:
        page.goto(script.address)
        expect(page.locator(".tile")).to_have_count(200)
        script.beds["p199"] = {"alerts": [alert("p199")]}
        script.beds["p200"] = {"values": WELL | {"hr": 99}}
        expect(page.locator(".tile h2").first).to_have_text("p199")
        last = page.locator("[data-patient=p200] [data-signal=hr] .value")
        last.scroll_into_view_if_needed()
        expect(last).to_have_text("99")


def test_a_bed_shows_its_plots_and_reasons_and_keeps_text_as_text(page):
    raised = alert(MARKUP, message=f"{MARKUP}; NEWS2 7", conditions=("limit", "news2"))
    with ward(**{MARKUP: {"alerts": [raised], "bed": MARKUP}}) as script:
        page.goto(script.address)
        page.click(".tile")
        expect(page.locator("#bed h2")).to_have_text(MARKUP)
        expect(page.locator(".episode li")).to_have_text([MARKUP, "NEWS2 7"])
        expect(page.locator(".episode .also")).to_have_text("Same event: NEWS2 trigger")
        expect(page.locator("#charts [data-signal=hr]")).to_contain_text("forecast 72 (70\u201374)")
        expect(page.locator("#strips figure")).to_have_attribute(
            "data-quality", re.compile("noisy")
        )
        page.click(".episode button")
        expect(page.locator("#outcome")).to_contain_text("Enter your name")
        page.fill("#name", MARKUP)
        page.click(".episode button")
        [sent] = wait_until(lambda: script.sent, "the acknowledgement")
        assert (sent.patient, sent.id, sent.by) == (MARKUP, "a1", MARKUP)
        script.beds[MARKUP] = {"alerts": [alert(MARKUP, state="acknowledged", by=sent.by)]}
        expect(page.locator(".episode .by")).to_have_text(f"✓ Acknowledged by {MARKUP}")
        assert page.locator("img").count() == 0
        for figure in ("#strips", "#charts [data-signal=hr]"):
            assert page.locator(f"{figure} canvas").evaluate(GREEN_PIXELS) > 50


GREEN_PIXELS = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((red, i) => i % 4 == 0 && data[i + 1] > red + 60 && data[i + 3] > 150).length;
}"""
COUNT_TONES = """const start = OscillatorNode.prototype.start;
window.tones = [];
OscillatorNode.prototype.start = function (at) {
  tones.push(this.frequency.value);
  start.call(this, at);
};"""


def test_signing_in_sound_and_a_dead_server(page):
    token = "correct-horse-battery"
    page.add_init_script(COUNT_TONES)
    with ward(Access(port=0, token=token), p1={"alerts": [alert(priority="low")]}) as script:
        page.goto(script.address)
        page.fill("#token", "not the token")
        page.click("button")
        expect(page.locator("#refused")).to_be_visible()
        page.fill("#token", token)
        page.click("button")
        expect_numbers(page)
        assert page.evaluate("tones") == []
        expect(page.locator("#muted")).to_contain_text("Sound is off")
        page.click("#sound")
        expect(page.locator("#sound")).to_have_text("Sound on")
        expect(page.locator("#muted")).to_be_hidden()
        wait_until(lambda: 523 in page.evaluate("tones"), "the tone of a low alert")
    expect_no_numbers(page, "No connection")
    wait_until(lambda: 330 in page.evaluate("tones"), "the tone of a stopped feed")


RENDER_BURST = """async (name) => {
  const audio = new OfflineAudioContext(1, 16000 * 4, 16000);
  Object.defineProperties(audio, { state: { value: "running" }, resume: { value() {} } });
  window.AudioContext = function () { return audio; };
  const { Sound } = await import("./static/sound.js");
  const [button, warning] = ["#sound", "#muted"].map((x) => document.querySelector(x).cloneNode(1));
  const sound = new Sound(button, warning);
  warning.querySelector("button").click();
  sound.sound(name);
  return [...(await audio.startRendering()).getChannelData(0)];
}"""


@pytest.mark.parametrize(("name", "count"), [("high", 10), ("medium", 3), ("low", 2)])
def test_a_burst_has_its_pulses_and_each_pulse_four_harmonics(page, name, count):
    with ward(p1={}) as script:
        page.goto(script.address)
        wave = np.array(page.evaluate(RENDER_BURST, name))
    level = np.abs(wave).reshape(-1, 80).max(axis=1)  # Every 5 ms.
    starts, ends = (
        (np.flatnonzero(np.diff(level > 0.9 * level.max(), prepend=0)) * 5).reshape(-1, 2).T
    )
    lengths, gaps = ends - starts, starts[1:] - ends[:-1]
    assert len(starts) == count
    if name == "high":
        assert all(75 <= length <= 200 for length in lengths)
        assert all(50 <= gap <= 125 for gap in gaps[[0, 1, 3, 5, 6, 8]])
        assert gaps[2] == pytest.approx(2 * gaps[0] + lengths[0], abs=10)
        assert 350 <= gaps[4] <= 1300
    else:
        assert all(125 <= each <= 250 for each in (*lengths, *gaps))
    spectrum = np.abs(np.fft.rfft(wave[starts[0] * 16 :][:1600] * np.hanning(1600), 16_000))
    pitch = spectrum.argmax()
    assert 150 <= pitch <= 1000 and 5 * pitch <= 4000
    assert all(spectrum[k * pitch] > spectrum[pitch] * 10 ** (-15 / 20) for k in range(2, 6))


def test_headlines_name_the_finding_and_a_new_vital_needs_no_edit(page):
    def with_lactate(route):
        lactate = 'VITALS.lactate = { ...VITALS.temp, name: "Lactate", short: "Lactate" };'
        limits = "for (const each of Object.values(WARD_LIMITS)) each.lactate = each.temp;"
        route.fulfill(body=route.fetch().text() + lactate + limits, content_type="text/javascript")

    page.route("**/catalogue.js", with_lactate)
    beds = {
        "p1": {"alerts": [alert(condition="tachycardia", finding="vf", signals=("ecg",))]},
        "p2": {"alerts": [alert("p2", "medium", finding="high_lactate", signals=("lactate",))]},
        "p3": {"alerts": [alert("p3", "low", condition="early_warning", finding="desaturation")]},
    }
    with ward(**beds) as script:
        page.goto(script.address)
        headlines = ["Ventricular fibrillation", "High lactate", "SpO₂ early warning"]
        expect(page.locator(".tile .text")).to_have_text(headlines)
        expect(page.locator(".tile [data-signal=lactate]")).to_have_count(3)
        page.click(".tile")
        for action, label in (("observations", "Lactate"), ("limits", "Lactate, very high")):
            page.click(f"[data-action={action}]")
            expect(page.get_by_label(label)).to_be_visible()
            page.keyboard.press("Escape")


def test_the_station_follows_kafka_and_every_break_is_shown(page):
    with ExitStack() as stack:
        broker = stack.enter_context(Broker())
        cluster = fresh_cluster(broker.address)
        cluster.ensure_topics()
        producer = ConfirmingProducer(cluster)
        topics = cluster.topics

        def publish(update):
            if isinstance(update, Message):
                producer.send_message(update)
            else:
                topic = topics.vitals if isinstance(update, VitalsUpdate) else topics.beats
                producer.send(topic, update.patient, json.encode(update))
            producer.send(topics.alerts, "p1", b"not json")
            producer.poll()

        publish(result("p1", START, {"glucose": 123}))
        producer.flush()
        station, address = stack.enter_context(page_command("station", *kafka_flags(cluster)))
        beds = {"p1": {"alerts": [alert(t=START)]}}
        script = stack.enter_context(Script(publish, **beds).playing())
        page.goto(address + "#patient=p1")
        expect_numbers(page)
        expect(page.locator("#strips canvas")).to_be_visible()
        expect(page.locator("#bed-tile [data-signal=glucose]")).to_contain_text(
            re.compile("123.+ago")
        )

        page.fill("#name", "Ana")
        page.click(".episode button")
        with Tail(cluster, [topics.raw], from_start=True) as tail:
            [sent] = wait_until(
                lambda: [m for r in tail.poll() if type(m := decode(r.value)) is Acknowledge],
                "the acknowledgement",
            )
        assert (sent.patient, sent.id, sent.by) == ("p1", "a1", "Ana")

        script.beds = {}
        expect_no_numbers(page, "No results")
        script.beds = beds
        expect_numbers(page)
        for process, cause in ((station, "No connection"), (broker.process, "No results")):
            process.send_signal(signal.SIGSTOP)
            try:
                expect_no_numbers(page, cause)
            finally:
                process.send_signal(signal.SIGCONT)
            expect_numbers(page)
        station.terminate()
        assert station.wait(60) == 0


def test_only_calls_sound_and_the_rest_is_drawn_apart(page):
    page.add_init_script("""{
        const start = OscillatorNode.prototype.start;
        window.pulses = 0;
        OscillatorNode.prototype.start = function (at) { pulses += 1; start.call(this, at); };
    }""")
    beds = {"p1": {"alerts": [alert("p1", "high", silent=True)], "profile": "comfort"}, "p2": {}}
    with ward(**beds) as script:
        page.goto(script.address)
        page.click("#sound")
        expect(page.locator("#sound")).to_have_text("Sound on")
        silent = page.locator(".tile.silent")
        expect(silent.locator(".own")).to_have_text("Comfort care")
        expect(silent.locator(".more")).to_have_text("Shown without sound")
        expect(silent.locator(".state")).to_have_css("background-color", "rgba(0, 0, 0, 0)")
        page.wait_for_timeout(1500)
        assert page.evaluate("pulses") == 0
        script.beds["p2"] = {"alerts": [alert("p2", finding="asystole", latched=True)]}
        expect(page.locator(".tile .text").first).to_have_text("Was: Asystole")
        wait_until(lambda: page.evaluate("pulses") >= 10, "a high burst")


def test_a_nurse_pauses_an_alert_and_sets_a_profile(page):
    with ward(p1={"alerts": [alert()]}) as script:
        page.goto(script.address)
        page.click(".tile")
        page.click(".episode .pause")
        expect(page.locator("#dialog .choice span")).to_have_text(["5 min", "15 min", "30 min"])
        page.check("#dialog [value='900']")
        page.fill("#dialog [name=by]", "Ana")
        page.click("#dialog form .primary")
        [pause] = wait_until(lambda: script.sent, "the pause")
        assert (pause.id, pause.seconds, pause.by) == ("a1", 900, "Ana")
        script.beds["p1"] = {"alerts": [alert(state="acknowledged", paused_until=START + 900)]}
        expect(page.locator("#bed .more")).to_contain_text("Paused until")
        page.click("[data-action=profile]")
        page.check("#dialog [value=copd]")
        expect(page.locator("#dialog .fields")).to_contain_text("low 86")
        page.click("#dialog form .primary")
        assert wait_until(lambda: script.sent[1:], "the profile")[0].profile == "copd"
