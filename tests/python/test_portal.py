"""The portal, embedded in the page of `examples/saas`."""

import base64
import subprocess
import sys

import pytest
from harness import ROOT, eventually
from harness.browser import MARKUP, follow, heading, press
from harness.receiver import Receiver
from playwright.sync_api import expect
from standardwebhooks import Webhook

PIXEL = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkYPhfDwAChwGA60e6kgAAAABJRU5ErkJggg=="
)


@pytest.fixture(scope="module")
def shop(dev):
    variables = {"HOOKLINE_URL": dev.url, "HOOKLINE_API_KEY": dev.api.key, "PORT": "0"}
    with subprocess.Popen(
        [sys.executable, ROOT / "examples/saas/shop.py"], env=variables, stdout=subprocess.PIPE, text=True
    ) as process:
        yield process.stdout.readline().split()[1]
        process.kill()


def sign_up(page, shop, customer, name):
    page.goto(shop)
    page.get_by_label("Customer id").fill(customer)
    page.get_by_label("Company").fill(name)
    press(page, "Sign up")
    return page.frame_locator("iframe")


def test_a_visitor_adds_an_endpoint_test_fires_and_redelivers_without_third_party_cookies(page, dev, shop):
    receiver = Receiver()
    receiver.status = 500
    portal = sign_up(page, shop, "cus_1", "Acme")
    follow(portal, "Endpoints")
    expect(heading(portal)).to_have_text("Endpoints")
    plain_cookie = "() => (document.cookie = 'a=b; SameSite=None; Secure', document.cookie)"
    assert heading(portal).evaluate(plain_cookie) == ""

    follow(portal, "New endpoint")
    expect(portal.locator(".picker")).to_contain_text("An order has left the warehouse")
    words = portal.locator("body").text_content().lower()
    assert not any(word in words for word in ["hookline", "trigger", "profile", "payment.confirmed"])
    portal.get_by_label("Name", exact=True).fill("Warehouse")
    portal.get_by_label("URL", exact=True).fill(receiver.url)
    portal.get_by_label("order.shipped").check()
    press(portal, "Create endpoint")
    verifier = Webhook(portal.locator("#secret").inner_text())
    follow(portal, "I have stored it")
    press(portal, "Test-fire")
    expect(portal.locator(".timeline")).to_contain_text("HTTP 500")
    sample = receiver.request(1)
    assert verifier.verify(sample.body, sample.headers)["data"] == {"number": "1042"}
    assert sample.headers["hookline-test"] == "true"
    receiver.status = 200
    press(portal, "Redeliver")
    expect(heading(portal)).to_contain_text("succeeded")

    page.get_by_label("Order").fill("7")
    press(page, "Ship it")
    real = eventually("the order", lambda: [one for one in receiver.received if "hookline-test" not in one.headers])[0]
    assert verifier.verify(real.body, real.headers)["data"] == {"number": "7"}
    assert dev.api.call("GET", "/v1/events?tag=7&all_projects=true")["total"] == 1

    other = sign_up(page, shop, "cus_2", "Other")
    follow(other, "Endpoints")
    expect(other.locator(".project")).to_contain_text("Other")
    expect(other.locator("main")).not_to_contain_text("Warehouse")


def test_a_form_outlives_a_second_tab_and_an_ended_session_says_so_within_the_frame(page, shop):
    portal = sign_up(page, shop, "cus_4", "Tabs")
    follow(portal, "New endpoint")
    portal.get_by_label("Name", exact=True).fill("Warehouse")
    portal.get_by_label("URL", exact=True).fill(Receiver().url)
    second = page.context.new_page()
    second.goto(page.url)
    expect(heading(second.frame_locator("iframe"))).to_have_text("Overview")
    for typed, refusal in [("", "choose at least one"), ("hookline.*", "is not offered")]:
        portal.get_by_label("Events", exact=True).fill(typed)
        press(portal, "Create endpoint")
        expect(portal.get_by_role("alert")).to_contain_text(refusal)
    page.context.clear_cookies()
    follow(portal, "Catalog")
    expect(heading(portal)).to_have_text("Open the link again")


def test_no_other_origin_can_frame_the_portal_and_none_can_frame_the_dashboard(browser, dev, shop):
    portal = dev.api.call("POST", "/v1/portal-links", {}, 201)["url"]
    elsewhere, sign_in = Receiver(), f"{dev.url}/dashboard/sign-in"
    for site, url in [(f"http://localhost:{elsewhere.server_port}", portal), (elsewhere.url, portal), (shop, sign_in)]:
        with browser.new_context() as context:
            page = context.new_page()
            page.goto(site)
            with page.expect_console_message(lambda line: "frame-ancestors" in line.text):
                page.evaluate(
                    "src => document.body.append(Object.assign(document.createElement('iframe'), {src}))", url
                )
            assert page.frame_locator("iframe").get_by_role("navigation").count() == 0


def test_markup_in_a_name_a_tag_a_schema_or_a_logo_stays_text(page, dev, shop):
    logo = "data:image/png;base64," + base64.b64encode(PIXEL + MARKUP.encode()).decode()
    dev.api.call("PATCH", "/v1/settings", {"portal": {"name": MARKUP, "logo": logo}})
    kind = {"name": "cart.left", "description": MARKUP, "group": MARKUP, "schema": {"title": MARKUP}, "example": MARKUP}
    dev.api.call("POST", "/v1/event-types", kind, 201)
    portal = sign_up(page, shop, "cus_3", MARKUP)
    dev.api.call("POST", "/v1/events", {"type": "cart.left", "data": 1, "tags": [MARKUP], "project": "cus_3"}, 202)
    for section in ["Catalog", "Events"]:
        follow(portal, section)
        expect(heading(portal)).to_have_text(section)
        for place in [".brand", ".project", "main"]:
            expect(portal.locator(place)).to_contain_text(MARKUP)
        assert portal.locator("main img, main script").count() == 0
    assert portal.locator(".brand img").evaluate("logo => logo.naturalWidth") == 1

    back = f'{shop}/?a="><script>alert(1)</script>'
    page.goto(dev.api.call("POST", "/v1/portal-links", {"project_id": "cus_3", "return_url": back}, 201)["url"])
    page.get_by_role("link", name="Back to").click()
    expect(heading(page)).to_have_text("Parcelry")
