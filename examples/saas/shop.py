"""A small SaaS that offers its customers webhooks. docs/customers.md goes through it.

It has no accounts, so it listens on loopback only. A real one takes the customer from its session.
"""

import os
import sys
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from webhooks import HooklineError, Webhooks

PAGE = """<!doctype html><meta charset="utf-8"><title>Parcelry</title>
<body style="font-family: system-ui; max-width: 72rem; margin: 1rem auto"><h1>Parcelry</h1>{}"""
SIGN_UP = """<form method="post" action="/sign-up">
<label>Customer id <input name="customer" value="cus_42" required></label>
<label>Company <input name="name" value="Acme" required></label> <button>Sign up</button></form>"""
SETTINGS = """<form method="post" action="/ship"><input type="hidden" name="customer" value="{customer}">
<label>Order <input name="number" value="1042" required></label> <button>Ship it</button></form>
<h2>Webhooks</h2>
<iframe title="Webhooks" src="{portal}" allow="clipboard-write"
  style="width: 100%; height: 75vh; border: 0; color-scheme: light"></iframe>"""


class Shop(BaseHTTPRequestHandler):
    webhooks: Webhooks

    def do_GET(self) -> None:
        customer = dict(parse_qsl(urlsplit(self.path).query)).get("customer")
        if customer is None:
            return self.show(200, SIGN_UP)
        try:
            portal = self.webhooks.portal_url(customer)
        except HooklineError as refusal:
            return self.show(404, escape(str(refusal)))
        self.show(200, SETTINGS.format(customer=escape(customer), portal=escape(portal)))

    def do_POST(self) -> None:
        form = dict(parse_qsl(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()))
        customer = form.get("customer", "")
        try:
            if self.path == "/sign-up":
                self.webhooks.save_customer(customer, form.get("name", customer))
            else:
                self.webhooks.order_shipped(customer, form.get("number", ""))
        except HooklineError as refusal:
            return self.show(400, escape(str(refusal)))
        self.send_response(303)
        self.send_header("Location", f"/?{urlencode({'customer': customer})}")
        self.end_headers()

    def show(self, status: int, html: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.end_headers()
        self.wfile.write(PAGE.format(html).encode())


def main() -> None:
    if "HOOKLINE_API_KEY" not in os.environ:
        sys.exit("Set HOOKLINE_API_KEY to a key that `hookline dev` printed.")
    Shop.webhooks = Webhooks(os.environ.get("HOOKLINE_URL", "http://127.0.0.1:8787"), os.environ["HOOKLINE_API_KEY"])
    server = ThreadingHTTPServer(("127.0.0.1", int(os.environ.get("PORT", "3000"))), Shop)
    origin = f"http://localhost:{server.server_port}"
    Shop.webhooks.set_up(origin)
    print(f"Open {origin}", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
