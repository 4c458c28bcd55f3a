"""The OpenAPI document, against local mode."""

import json
import os
import subprocess
from pathlib import Path

from harness.receiver import Receiver
from jsonschema import Draft202012Validator
from openapi_spec_validator import OpenAPIV31SpecValidator

CALLS = """
import type { operations } from "./api";
type Body<Id extends keyof operations> =
  NonNullable<operations[Id]["requestBody"]> extends { content: { "application/json": infer Json } } ? Json : never;

const url = "https://example.com";
const filtered: Body<"create_trigger"> = { name: "n", webhook_url: url, event: "*", filter: { data: { a: [1] } } };
const renamed: Body<"update_trigger"> = { name: "n" };
const event: Body<"publish_event"> = { type: "a.b", data: { a: 1 }, tags: ["t"], project: "cus_1" };
const customer: Body<"upsert_project"> = { metadata: { plan: "pro" } };
const kind: Body<"register_event_type"> = { name: "a.b", schema: { type: "object" } };
const settings: Body<"update_settings"> = { portal: { name: "Acme" } };
// @ts-expect-error
const empty: Body<"create_trigger"> = {};
// @ts-expect-error
const nowhere: Body<"create_webhook"> = { events: ["*"] };
"""


def test_the_document_is_valid_and_each_profile_sends_what_it_describes(local):
    document = local.call("GET", "/openapi.json")
    OpenAPIV31SpecValidator(document).validate()
    for profile, webhook in document["webhooks"].items():
        receiver, operation = Receiver(), webhook["post"]
        trigger = local.subscribe(receiver.url, "payment.confirmed", profile=profile)
        local.call("POST", f"/v1/triggers/{trigger['id']}/test-fire", status=202)
        schema = operation["requestBody"]["content"]["application/json"]["schema"]
        Draft202012Validator(document | schema).validate(json.loads(receiver.request(1).body))
        assert {header["name"].lower() for header in operation["parameters"]} <= receiver.request(1).headers.keys()


def test_the_types_that_openapi_typescript_makes_take_a_filter_and_refuse_an_empty_trigger(dev, local, tmp_path):
    (tmp_path / "openapi.json").write_text(json.dumps(local.call("GET", "/openapi.json")))
    (tmp_path / "calls.ts").write_text(CALLS)
    subprocess.run(["openapi-typescript", "openapi.json", "--output", "api.ts"], cwd=tmp_path, check=True)
    subprocess.run(["tsc", "--strict", "--noEmit", "calls.ts"], cwd=tmp_path, check=True)


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(dev, local, tmp_path):
    receiver = Receiver()
    receiver.status = 500
    trigger = local.subscribe(receiver.url, "*", retry_schedule=[])
    event = local.publish("payment.confirmed")
    delivery = local.delivery(trigger, "dead_lettered", 1)["id"]
    job = local.call("POST", f"/v1/triggers/{trigger['id']}/recover", {"from": "2020-01-01"}, 202)["id"]
    inbound = local.connect("asaas", credentials={"secret": "s" * 32}, api_base=receiver.url)
    local.call("POST", inbound, b"?", asaas_access_token="s" * 32)
    connection = inbound.rsplit("/", 1)[1]

    # Real ids, so that the replies that it checks are not only 404s.
    known = {
        "/v1/triggers/[{]id[}]/": {"id": trigger["id"], "did": delivery},
        "deliveries/[{]did[}]": {"did": delivery},
        "/v1/events/[{]id[}](/replay)?$": {"id": event},
        "/data$": {"id": local.publish("payment.failed")},
        "/v1/jobs/": {"id": job},
        "/requests": {"id": connection},
        "connection_id": {"server_id": "asaas", "connection_id": connection},
    }
    config = tmp_path / "schemathesis.toml"
    for pattern, ids in known.items():
        values = ", ".join(f'"path.{name}" = "{value}"' for name, value in ids.items())
        with config.open("a") as file:
            file.write(f'[[operations]]\ninclude-path-regex = "{pattern}"\nparameters = {{ {values} }}\n')

    variables = {
        "PATH": os.environ["PATH"],
        "SCHEMATHESIS_HOOKS": "schemathesis_hooks",
        "PYTHONPATH": str(Path(__file__).parent),
        "RECEIVER_URL": receiver.url,
        "OWN_KEY_ID": local.call("GET", "/v1/keys")["data"][0]["id"],
    }
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = ["schemathesis", "--config-file", config, "run", f"{dev.url}/openapi.json", "--checks", checks]
    command += ["--header", f"Authorization: Bearer {local.key}", "--seed", "1", "--max-examples", "25"]
    subprocess.run([*command, "--suppress-health-check", "all"], env=variables, cwd=tmp_path, check=True)

    outbound = [one["webhook_url"] for one in local.call("GET", "/v1/triggers?limit=100")["data"]]
    assert len(outbound) > 5 and all(url.startswith("http://127.0.0.1:") for url in outbound)
