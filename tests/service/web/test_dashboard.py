"""The dashboard in headless Chromium, against real daemons."""

import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import ratewise
from ratewise._experiments.steps import encode_training
from tests.support import require

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
require(CHROMIUM, "chromium")
expect.set_options(timeout=60_000)

PIXELS_OF_COLOUR = """(canvas, name) => {
  const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`).trim();
  const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let found = 0;
  for (let at = 0; at < data.length; at += 4) {
    found += data[at + 3] > 128 && wanted.every((level, i) => Math.abs(data[at + i] - level) < 8);
  }
  return found;
}"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        # Chromium's sandbox cannot start as root.
        yield playwright.chromium.launch(
            executable_path=CHROMIUM, chromium_sandbox=os.getuid() != 0
        )


@pytest.fixture
def page(browser):
    """A page on which a script error, or a breach of the security policy, fails the test."""
    faults = []
    with browser.new_context(ignore_https_errors=True) as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on(
            "console", lambda line: "Content Security" in line.text and faults.append(line.text)
        )
        yield page
    assert faults == []


def visit(page, daemon, name):
    page.goto(f"{daemon.http}/#{urlencode({'experiment': name})}")
    expect(page.locator("#experiment h1")).to_have_text(name)


def figure(page, title):
    return page.locator("figure", has=page.get_by_role("heading", name=title))


def drawn(figure, colour):
    return figure.locator("canvas").evaluate(PIXELS_OF_COLOUR, colour)


def tile(page, title):
    return page.locator(".tiles > div", has=page.get_by_text(title, exact=True)).locator(".value")


def train(experiment, rounds):
    for _ in range(rounds):
        rates = experiment.sample(100)
        experiment.report(rates, 1 - np.log(rates / 0.05) ** 2)


def test_an_experiment_is_followed_from_an_empty_service_through_a_restart(page, start_daemon):
    daemon = start_daemon()
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(daemon.http)
    expect(page.get_by_text("No experiments yet")).to_be_visible()

    with daemon.connect() as client:
        experiment = client.experiment("live", seed=1)
        expect(figure(page, "Sampled values")).to_contain_text("No outcomes have been reported")
        expect(page.get_by_text("No experiments yet")).to_be_hidden()
        experiment.report([0.01, 0.02, 0.03, 0.04], [0.25, -1, -1, np.nan])
        expect(tile(page, "Outcomes")).to_have_text("4")
        expect(tile(page, "Failed")).to_have_text("1")
        expect(figure(page, "Best reward")).to_contain_text("Round 1: 0.25")
        expect(figure(page, "Improving outcomes")).to_contain_text("25% improved, 25% failed")

        daemon.kill()
        expect(page.get_by_role("status")).to_contain_text("does not answer")
        start_daemon(
            "--listen", daemon.address, "--http", urlsplit(daemon.http).netloc, db=daemon.db
        )
        experiment.delete()
        expect(page.get_by_text("No experiments yet")).to_be_visible()
        expect(page.get_by_role("status")).to_have_text("Live")
    assert all(url.startswith(f"{daemon.http}/") for url in requested)


def test_the_charts_show_the_run(page, daemon, client, name):
    train(client.experiment(name, seed=1, controller="paper", budget=4000), 20)
    visit(page, daemon, name)
    sampled, curve = figure(page, "Sampled values"), figure(page, "Learned reward curve")
    expect(sampled).to_contain_text("log scale")
    expect(sampled).to_contain_text("Round 20: median 0.0")
    expect(page.locator(".current")).to_contain_text("now 0.0")
    expect(page.locator(".tiles")).to_contain_text("50% of the budget")
    expect(page.locator(".settings div", has_text="paper.bandits")).to_contain_text("5")
    expect(page.locator(".notice")).to_have_count(0)
    expect(page.locator(".progress")).to_contain_text("This experiment reports only rewards")
    expect(page.locator("#bar")).to_contain_text(ratewise.__version__)
    assert drawn(sampled, "rate") > 200
    assert drawn(curve, "rate") > 200
    assert drawn(curve, "current") > 50
    assert drawn(figure(page, "Best reward"), "reward") > 200
    assert drawn(figure(page, "Improving outcomes"), "good") > 200

    sampled.locator(".u-over").hover(position={"x": 2, "y": 50})
    expect(sampled).to_contain_text("Round 1: ")
    expect(figure(page, "Best reward")).to_contain_text("Round 1: ")


def test_several_parameters_choices_and_extreme_numbers(page, daemon, client, name):
    parameters = {
        "wide": ratewise.Range(-1e300, 1e300, "linear"),
        "tiny": ratewise.Range(1e-300, 1e-290),
        "operator": ratewise.Choice([f"op{number}" for number in range(20)]),
    }
    experiment = client.experiment(name, parameters=parameters, seed=1)
    for size in [1e308, 1, np.nan, -1e308, 1e-300, 1, 1, 1]:
        values = experiment.sample_parameters(100)
        experiment.report(values, np.where(values["operator"] == "op13", size, size / 2))
    visit(page, daemon, name)
    expect(page.locator(".parameter h2")).to_have_text(list(parameters))
    expect(page.locator(".chosen bdi")).to_have_text("op13")
    expect(page.locator(".legend")).to_contain_text("13 others")
    assert drawn(figure(page, "Share of each label"), "label-7") > 1000
    assert drawn(figure(page, "Sampled values").first, "rate") > 200
    assert drawn(figure(page, "Sampled values").last, "rate") > 200
    assert drawn(figure(page, "Best reward"), "reward") > 200


def test_a_warning_comes_and_goes(page, daemon, client, name):
    experiment = client.experiment(name, low=0.001, high=0.5)
    experiment.report(np.full(1000, 0.5), np.linspace(-1, 1, 1000))
    visit(page, daemon, name)
    expect(page.locator(".notice")).to_contain_text("sits at its upper bound, 0.5")
    expect(page.locator(".notice code")).to_have_text("high")
    experiment.report(np.full(1000, 0.05), np.linspace(0, 2, 1000))
    expect(page.locator(".notice")).to_have_count(0)


def test_names_are_text(page, daemon, client):
    markup = "<img src=x>"
    name = f"{markup} a/b#c?d=%41&e+\"é'"
    parameters = {markup: ratewise.Choice([markup, "<b>"]), f"{markup}2": ratewise.Range()}
    experiment = client.experiment(name, parameters=parameters)
    experiment.report({markup: [markup] * 1000, f"{markup}2": np.ones(1000)}, np.arange(1000))
    client.experiment("newer than the markup")
    page.goto(daemon.http)
    page.get_by_role("link", name=markup).click()
    expect(page.locator("#experiment h1")).to_have_text(name)
    for place in (".parameter h2", ".legend", ".scores", ".notice"):
        expect(page.locator(place).first).to_contain_text(markup)
    expect(page.locator("#page img, #page b")).to_have_count(0)


def test_search_and_paging(page, daemon, client, name):
    for number in range(55):
        client.experiment(f"{name}-{number}")
    page.goto(daemon.http)
    links = page.locator("nav li")
    page.get_by_role("searchbox").fill(name.upper())
    expect(links).to_have_count(50)
    page.get_by_role("button", name="Show more").click()
    expect(links).to_have_count(55)
    page.get_by_role("searchbox").fill(f"{name}-0")
    expect(links).to_have_count(1)
    page.get_by_role("searchbox").fill(f"{name}%")
    expect(page.get_by_text("No name contains")).to_be_visible()


def test_a_link_to_an_absent_experiment_says_so(page, daemon, name):
    visit(page, daemon, name)
    expect(page.locator(".notice")).to_contain_text("cannot be shown")


def test_a_narrow_screen_shows_the_list_or_one_experiment(page, daemon, client, name):
    long = name + "x" * 150
    train(client.experiment(long), 3)
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(daemon.http)
    page.get_by_role("link", name=name).click()
    expect(page.locator("nav")).to_be_hidden()
    expect(figure(page, "Sampled values").locator("canvas")).to_be_visible()
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 360
    page.get_by_role("link", name="All experiments").click()
    expect(page.locator("nav")).to_be_visible()


def test_the_token_is_asked_for_over_tls(page, start_daemon, certificates):
    tls = ("--tls-cert", certificates.server_cert, "--tls-key", certificates.server_key)
    daemon = start_daemon(*tls, env={"RATEWISE_TOKEN": "open sesame"})
    with daemon.connect(token="open sesame", ca_file=certificates.ca) as client:
        client.experiment("secret")
    page.goto(daemon.http)
    page.get_by_label("Token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_text("not accepted")).to_be_visible()
    assert "secret" not in page.content()
    page.get_by_label("Token").fill("open sesame")
    page.keyboard.press("Enter")
    expect(page.locator("#experiment h1")).to_have_text("secret")
    page.reload()
    expect(page.locator("#experiment h1")).to_have_text("secret")
    assert page.url == f"{daemon.http}/"
    assert "sesame" not in daemon.log


def test_a_page_from_another_origin_cannot_call_the_service(page, daemon, client, name, tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as other:
        threading.Thread(target=other.serve_forever).start()
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        other.shutdown()
    send = """([url, name, mode]) => fetch(url, {
      method: "POST", mode, headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ name }),
    }).then((response) => response.status, () => 0)"""
    url = f"{daemon.http}/ratewise.v1.RateService/CreateExperiment"
    assert [page.evaluate(send, [url, name, mode]) for mode in ("cors", "no-cors")] == [0, 0]
    assert not list(client.experiments(name))
    page.goto(daemon.http)
    assert page.evaluate(send, [url, name, "cors"]) == 200


def test_the_combinations_that_pay_are_shown(page, daemon, client, name):
    parameters = {
        "strategy": ratewise.Choice(["<b>bold</b>", "timid"]),
        "F": ratewise.Range(0, 1, "linear"),
    }
    experiment = client.experiment(name, parameters=parameters)
    visit(page, daemon, name)
    expect(page.locator(".combinations")).to_be_hidden()

    f, strategy = np.tile([0.85, 0.25, 0.25, 0.85], 50), ["<b>bold</b>", "timid"] * 100
    rewards = np.tile([2.0, 1.0, -1.0, -1.0], 50)
    experiment.report({"F": f, "strategy": strategy}, rewards)
    heat_map = figure(page, "strategy against F")
    expect(heat_map).to_contain_text("In use: strategy = <b>bold</b> with F near 0.85")
    expect(heat_map.locator("tbody th")).to_have_text(["<b>bold</b>", "timid"])
    bold, timid = (row.locator("td") for row in heat_map.locator("tbody tr").all())
    expect(bold.nth(8)).to_have_class("tried best")
    expect(heat_map.locator(".tried")).to_have_count(4)
    best, second, idle, also_idle = (
        cell.evaluate("cell => getComputedStyle(cell).backgroundColor")
        for cell in (bold.nth(8), timid.nth(2), bold.nth(2), timid.nth(8))
    )
    assert best != second != idle == also_idle
    timid.nth(8).hover()
    expect(heat_map).to_contain_text("F near 0.85, strategy = timid: score 0, 50 outcomes")


def test_a_rate_that_the_caller_sets_has_no_curve(page, daemon, client, name):
    experiment = client.experiment(name, kind="learning-rate")
    experiment.report([0.01, 0.002], [0.1, -0.1], distances=[1, 1])
    visit(page, daemon, name)
    expect(page.locator(".parameter")).to_contain_text("set by the caller")
    expect(page.locator("figure h3")).to_have_text(["Learning rate"])
    expect(page.locator(".progress")).to_contain_text("This run records no loss")
    expect(page.locator(".current")).to_have_text("now 0.002")


def descend(experiment, errors, size):
    """Report a round for each error. Its children have from 1 to 3 times that."""
    children = np.outer(errors, np.linspace(1, 3, size)).ravel()
    experiment.report(
        np.full(len(children), 0.01), parent_errors=2 * children, child_errors=children
    )


def test_the_objective_is_drawn_on_the_time_axis_of_the_rate(page, daemon, client, name):
    experiment = client.experiment(name, round_size=5)
    visit(page, daemon, name)
    descend(experiment, [1000, 100, 1, np.nan, 10], 5)
    errors, sampled = figure(page, "Error"), figure(page, "Sampled values")
    expect(errors).to_contain_text("Round 5: best so far 1, typical 20")
    expect(errors).to_contain_text("log scale")
    expect(tile(page, "Best error")).to_have_text("1")
    assert drawn(errors, "reward") > 200
    assert drawn(errors, "label-7") > 100
    above, below = (each.locator(".u-over").bounding_box() for each in (errors, sampled))
    assert (above["x"], above["width"]) == (below["x"], below["width"])
    sampled.locator(".u-over").hover(position={"x": 0.4 * below["width"], "y": 50})
    expect(errors).to_contain_text("Round 2: best so far 100, typical 200")


def test_a_training_run_shows_its_loss_groups_and_warnings(page, daemon, client, name):
    def steps(first, losses, **more):
        rates = np.full(len(losses), 0.001)
        groups = {"<b>body": rates, "head": 10 * rates}
        training = encode_training(first, scheduled="rate", losses=losses, groups=groups, **more)
        experiment._send(rates, 0 * np.array(losses), training=training)

    experiment = client.experiment(name, kind="learning-rate")
    steps(0, [4, 3, 2, 50, np.nan])
    visit(page, daemon, name)
    expect(page.locator("figure h3")).to_have_text(["Loss", "Learning rate"])
    expect(page.locator(".notice")).to_contain_text("not been finite since step 4")
    rates = figure(page, "Learning rate")
    expect(rates).to_contain_text("Step 5: <b>body 0.001, head 0.01")
    assert min(drawn(rates, "label-0"), drawn(rates, "label-1")) > 200
    steps(5, [], warnings=[(4, "The <b>loss</b> has diverged")])
    expect(page.locator(".told")).to_have_text("Step 4The <b>loss</b> has diverged")
    assert drawn(figure(page, "Loss"), "current") > 50

    steps(3, [1.5])
    expect(figure(page, "Loss")).to_contain_text("Step 4: 1.5")
    expect(tile(page, "Steps")).to_have_text("4")
    expect(page.locator(".notice")).to_have_count(0)


def test_experiments_are_compared_under_a_link(page, daemon, client, name):
    fast, slow, blind = (f"{name} {each}" for each in ("a&b=c", "slow", "blind"))
    descend(client.experiment(fast, round_size=5), [100, 10, 0.125], 5)
    descend(experiment := client.experiment(slow, round_size=7), [100, 50], 7)
    client.experiment(blind).report([0.5], [1])
    page.goto(daemon.http)
    for each in (fast, slow, blind):
        page.get_by_label(f"Compare {each}").check()
    page.get_by_role("link", name="Compare these 3").click()
    expect(page.locator("#experiment h1")).to_have_text("Comparison")
    link = page.url
    page.goto("about:blank")
    page.goto(link)

    best, rows = figure(page, "Best error so far"), page.locator(".compared tbody tr")
    expect(best).to_contain_text(f"By outcome 15: 0.125 ({fast}), 50 ({slow})")
    assert min(drawn(best, "label-0"), drawn(best, "label-1")) > 200
    expect(rows.last).to_contain_text("Reports only rewards")
    expect(figure(page, "Median of rate")).to_contain_text(f"0.5 ({blind})")
    descend(experiment, [25], 7)
    expect(best).to_contain_text(f"By outcome 21: 0.125 ({fast}), 25 ({slow})")
    experiment.delete()
    expect(rows.nth(1)).to_contain_text("Cannot be shown")
    page.get_by_label(f"Compare {blind}").uncheck()
    expect(rows).to_have_count(2)
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
