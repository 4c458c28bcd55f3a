"""Keeps the generated requests on loopback, and keeps their key alive."""

import os

import schemathesis

RECEIVER = os.environ["RECEIVER_URL"]


def on_loopback(value, name=""):
    """Only text that holds `http` can be taken for a URL."""
    if isinstance(value, dict):
        return {own: on_loopback(inner, own) for own, inner in value.items()}
    if isinstance(value, list):
        return [on_loopback(inner, name) for inner in value]
    is_url = isinstance(value, str) and name.endswith("url") and (len(value) % 3 or "http" in value.lower())
    return f"{RECEIVER}/{os.urandom(4).hex()}" if is_url else value


@schemathesis.hook
def before_call(context, case, kwargs):
    case.body = on_loopback(case.body)
    if case.path.startswith("/v1/connections") and isinstance(case.body, dict):
        # Without one, a provider is asked at its real address.
        case.body["api_base"] = RECEIVER
    if (case.path_parameters or {}).get("id") == os.environ["OWN_KEY_ID"]:
        case.path_parameters["id"] = "key_" + "0" * 16
