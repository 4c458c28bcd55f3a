"""The dashboard, in Chromium."""

import json
import re
import subprocess
from dataclasses import replace

from harness.browser import MARKUP, follow, heading, press
from harness.receiver import Receiver
from playwright.sync_api import expect
from standardwebhooks import Webhook


def create_trigger(page, name, url, events, waits="", called="trigger"):
    follow(page, f"{called.title()}s")
    follow(page, f"New {called}")
    page.get_by_text("More options").click()
    for label, value in [("Name", name), ("URL", url), ("Events", events), ("Retry schedule", waits)]:
        page.get_by_label(label, exact=True).fill(value)
    press(page, f"Create {called}")


def test_sign_in_create_test_fire_read_a_failure_redeliver_and_replay(page, dev):
    receiver = Receiver()
    receiver.status, receiver.answer = 500, MARKUP.encode()
    page.goto(f"{dev.url}/dashboard")
    page.get_by_label("API key").fill(dev.api.key)
    page.keyboard.press("Enter")
    expect(page.locator(".project")).to_have_text("defaulttest")
    assert page.evaluate("document.cookie") == ""

    create_trigger(page, MARKUP, receiver.url, "payment.confirmd", "3600")
    expect(page.get_by_label("Events", exact=True)).to_be_focused()
    expect(page.get_by_role("alert")).to_contain_text("did you mean payment.confirmed?")
    page.get_by_label("Events", exact=True).fill("payment.confirmed")
    press(page, "Create trigger")
    secret = page.locator("#secret").inner_text()
    page.reload()
    expect(heading(page)).to_contain_text(MARKUP)
    assert secret not in page.content()

    press(page, "Test-fire")
    expect(heading(page)).to_contain_text("failed")
    expect(page.locator(".timeline")).to_contain_text(
        re.compile(r"Attempt 1\s+HTTP 500.*Next retry\s*in (59 min|1 h)", re.DOTALL)
    )
    expect(page.locator("#response")).to_have_text(MARKUP)
    Webhook(secret).verify(receiver.request(1).body, receiver.request(1).headers)

    receiver.status, receiver.answer = 200, b"thanks"
    press(page, "Redeliver")
    expect(heading(page)).to_contain_text("succeeded")
    expect(page.locator("#response")).to_have_text("thanks")
    follow(page, "Attempt 1")
    expect(page.locator("#response")).to_have_text(MARKUP)

    data = '{"z":1,\r\n"a":1152921506151679042,"f":1.10,"s":"' + MARKUP.replace('"', '\\"') + '"}'
    dev.api.call("POST", "/v1/events", f'{{"type": "payment.confirmed", "data": {data}}}'.encode(), 202)
    sent = receiver.request(3)
    follow(page, "Events")
    follow(page, "payment.confirmed")
    for text in ['"a": 1152921506151679042', '"f": 1.10', "<script>alert(2)</script>"]:
        expect(page.locator("#data")).to_contain_text(text)
    press(page, "Replay")
    assert receiver.request(4).body == sent.body

    follow(page, MARKUP)
    expect(page.locator(".timeline")).to_contain_text("Attempt 2")
    press(page, "Copy as curl")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    command = page.evaluate("navigator.clipboard.readText()")
    subprocess.run(["sh", "-c", f"{command} --silent --noproxy '*'"], check=True)
    assert receiver.request(5).body == sent.body
    Webhook(secret).verify(receiver.request(5).body, receiver.request(5).headers)
    assert page.locator("main img, main script").count() == 0


def test_the_printed_link_signs_in_and_a_trigger_is_paused_recovered_edited_rotated_and_deleted(page, dev):
    receiver = Receiver()
    receiver.status = 503
    page.goto(dev.link)
    assert "link=" not in page.url
    create_trigger(page, "Invoices", receiver.url, "invoice.*", "none")
    follow(page, "I have stored it")
    trigger = {"id": page.url.rsplit("/", 1)[1]}
    dev.api.publish("invoice.paid")
    dev.api.delivery(trigger, "dead_lettered", 1)
    press(page, "Pause")
    follow(page, "Overview")
    expect(page.get_by_role("row", name="Invoices")).to_contain_text("Paused by hand")
    expect(page.locator(".chart rect.bad")).to_have_count(1)

    receiver.status = 200
    follow(page, "Dead letters")
    expect(page.get_by_role("row", name="Invoices")).to_contain_text("HTTP 503")
    page.locator("summary", has_text="Recover").click()
    press(page, "Start recovery")
    expect(page.locator("#enqueued")).to_have_text("1")
    follow(page, "Triggers")
    follow(page, "Invoices")
    press(page, "Resume")
    dev.api.delivery(trigger, "succeeded", 2)

    follow(page, "Edit")
    page.get_by_label("Name", exact=True).fill("Bills")
    press(page, "Save")
    assert dev.api.call("GET", f"/v1/triggers/{trigger['id']}")["retry_schedule"] == []
    page.get_by_text("Rotate secret").click()
    press(page, "Rotate now")
    secret = page.locator("#secret").inner_text()
    dev.api.publish("invoice.paid")
    Webhook(secret).verify(receiver.request(3).body, receiver.request(3).headers)

    follow(page, "Deliveries")
    page.get_by_label("Status").select_option("failed")
    press(page, "Filter")
    expect(page.get_by_text("Nothing matches")).to_be_visible()
    follow(page, "Triggers")
    follow(page, "Bills")
    page.locator("summary", has_text="Delete").click()
    press(page, "Delete this trigger")
    dev.api.call("GET", f"/v1/triggers/{trigger['id']}", status=404)
    press(page, "Sign out")
    expect(heading(page)).to_have_text("Sign in")


def test_controls_are_set_previewed_and_kept_through_an_edit(page, dev):
    receiver = Receiver()
    page.goto(dev.link)
    follow(page, "Triggers")
    follow(page, "New trigger")
    page.get_by_text("Delivery controls").click()
    page.get_by_label("Authentication").select_option("basic")
    page.get_by_label("Keep the order").check()
    fields = {"Name": "Chat", "URL": receiver.url, "Events": "payout.settled", "Headers": "X-Team: payments-team"}
    fields |= {"Filter": '{"data": {"big": true}}', "Transform": '{"text": {{ type }}}', "Rate limit": "5"}
    for label, value in (fields | {"User name": "bot", "Password": "hunter2"}).items():
        page.get_by_label(label, exact=True).fill(value)
    press(page, "Create trigger")
    expect(page.get_by_role("alert")).to_contain_text('at "data.big"')
    page.get_by_label("Filter").fill('{"data": {"big": [true]}}')
    press(page, "Create trigger")
    follow(page, "I have stored it")
    follow(page, "Edit")
    assert "hunter2" not in page.content() and "payments-team" not in page.content()
    press(page, "Save")

    follow(page, "Preview")
    expect(page.get_by_role("status")).to_contain_text("the filter does not pass it")
    page.get_by_label("Data").fill('{"big": true}')
    press(page, "Preview")
    expect(page.get_by_role("status")).to_contain_text("would get this event")
    expect(page.locator("#request")).to_contain_text('"text": "payout.settled"')
    dev.api.publish("payout.settled", {"big": True})
    sent = receiver.request(1)
    assert (sent.headers["x-team"], sent.headers["authorization"]) == ("payments-team", "Basic Ym90Omh1bnRlcjI=")


def test_a_portal_link_reaches_no_other_project(page, dev):
    ours = dev.api.subscribe(Receiver().url, "order.completed", name="Not for customers")
    project = dev.api.call("POST", "/v1/projects", {"name": MARKUP}, 201)["id"]
    page.goto(dev.api.call("POST", "/v1/portal-links", {"project_id": project}, 201)["url"])
    expect(page.locator(".project bdi")).to_have_text(MARKUP)
    expect(page.get_by_role("navigation").get_by_role("link", name="Connections")).to_have_count(0)
    create_trigger(page, "Theirs", Receiver().url, "*", called="endpoint")
    expect(page.locator("#secret")).to_be_visible()
    assert [one["name"] for one in dev.api.call("GET", "/v1/triggers", x_codespar_project=project)["data"]] == [
        "Theirs"
    ]

    for path in [ours["project_id"], f"{ours['project_id']}/triggers/{ours['id']}", f"{project}/triggers/{ours['id']}"]:
        assert page.goto(f"{dev.url}/dashboard/{path}").status == 404
        assert "Not for customers" not in page.content()


def test_a_customer_an_event_type_a_key_and_a_connection_are_administered(page, dev):
    def submit(button, fields):
        for label, value in fields.items():
            page.get_by_label(label, exact=True).fill(value)
        press(page, button)

    page.goto(dev.link)
    follow(page, "Event types")
    follow(page, "New event type")
    submit("Save", {"Name": "cart.left", "Description": MARKUP, "Example": '{"n": 1}'})
    assert dev.api.call("GET", "/v1/event-types/cart.left")["description"] == MARKUP
    follow(page, "Settings")
    submit("Save", {"Colour": "green"})
    expect(page.get_by_role("alert")).to_contain_text("color")
    submit("Save", {"Colour": "#0f766e"})
    assert dev.api.call("GET", "/v1/settings")["portal"]["color"] == "#0f766e"

    follow(page, "Customers")
    follow(page, "New customer")
    submit("Create customer", {"Name": MARKUP, "External id": "cus_9", "Metadata": json.dumps({MARKUP: MARKUP})})
    project = dev.api.call("GET", "/v1/projects/cus_9")
    assert project["metadata"] == {MARKUP: MARKUP}
    follow(page, "Keys")
    follow(page, "New key")
    page.get_by_label("events:read").check()
    submit("Create key", {"Name": "reader", "Project": "cus_9"})
    reader = replace(dev.api, key=page.locator("#secret").inner_text())

    page.goto(f"{dev.url}/dashboard/cus_9/events/new")
    submit("Publish", {"Type": "cart.left", "Tags": MARKUP})
    [event] = reader.call("GET", "/v1/events")["data"]
    page.get_by_role("searchbox").fill(MARKUP)
    page.keyboard.press("Enter")
    follow(page, "cart.left")
    expect(page.locator("main")).to_contain_text(event["id"])
    assert page.locator("main img, main script").count() == 0

    page.goto(f"{dev.url}/dashboard/cus_9/connections/new?server_id=stripe")
    page.locator("[name='credentials.secret']").fill("whsec_" + "s" * 32)
    press(page, "Create connection")
    assert dev.api.call("GET", "/v1/connections", hookline_project="cus_9")["total"] == 1
    page.goto(f"{dev.url}/dashboard/cus_9/projects/{project['id']}")
    page.locator("summary", has_text="Delete").click()
    press(page, "Delete and erase this customer")
    reader.call("GET", "/v1/events", status=401)


def test_every_section_fits_a_phone_and_is_reached_by_keyboard(page, dev):
    dev.api.subscribe(f"{Receiver().url}/{'long' * 60}", "customer.created", name="w" * 200)
    inbound = dev.api.connect("asaas", credentials={"secret": "s" * 32})
    dev.api.call("POST", inbound, MARKUP.encode(), asaas_access_token="s" * 32)
    dev.api.publish("customer.created", "x" * 500)
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(dev.link)
    for section in page.get_by_role("navigation").get_by_role("link").all_inner_texts():
        while page.evaluate("document.activeElement.textContent") != section:
            page.keyboard.press("Tab")
        with page.expect_navigation():
            page.keyboard.press("Enter")
        for _ in ["the list", "its first entry"]:
            expect(page.locator(".environment")).to_be_in_viewport()
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, page.url
            assert page.evaluate("[...document.querySelectorAll('table')].every(t => t.offsetWidth <= 360)"), page.url
            if page.locator("table a.row").count():
                page.locator("table a.row").first.click()
                page.wait_for_load_state()
        if section == "Connections":
            expect(page.locator("td pre")).to_have_text(MARKUP)
