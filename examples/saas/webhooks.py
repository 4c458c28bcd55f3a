"""All that the shop asks of Hookline."""

import json
from dataclasses import dataclass
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import Request, urlopen

ORDER_SHIPPED = {
    "name": "order.shipped",
    "description": "An order has left the warehouse",
    "group": "Orders",
    "schema": {"type": "object", "properties": {"number": {"type": "string"}}, "required": ["number"]},
    "example": {"number": "1042"},
}


class HooklineError(Exception):
    """A refusal, whose message names the field and the fix."""


@dataclass
class Webhooks:
    url: str
    key: str

    def call(self, method: str, path: str, body: object) -> Any:
        headers = {"Authorization": f"Bearer {self.key}", "Content-Type": "application/json"}
        request = Request(self.url + path, json.dumps(body).encode(), headers, method=method)
        try:
            with urlopen(request, timeout=30) as response:
                return json.load(response)
        except HTTPError as refusal:
            raise HooklineError(json.load(refusal)["message"]) from None

    def set_up(self, origin: str) -> None:
        """Brands the portal, lets the shop's pages embed it, and says which events there are."""
        portal = {"name": "Parcelry", "color": "#0f766e", "frame_origins": [origin]}
        self.call("PATCH", "/v1/settings", {"portal": portal, "builtin_events": False, "default_profile": "standard"})
        self.call("POST", "/v1/event-types", ORDER_SHIPPED)

    def save_customer(self, customer: str, name: str) -> None:
        self.call("PUT", f"/v1/projects/{quote(customer, safe='')}", {"name": name})

    def order_shipped(self, customer: str, number: str) -> None:
        """It is safe to call again for the same order."""
        event = {"type": "order.shipped", "project": customer, "data": {"number": number}}
        self.call("POST", "/v1/events", event | {"tags": [number], "idempotency_key": f"shipped-{number}"})

    def portal_url(self, customer: str) -> str:
        return str(self.call("POST", "/v1/portal-links", {"project_id": customer})["url"])
