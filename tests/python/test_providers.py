"""Requests made by others' code: Stripe's own SDK, and an independent JOSE library."""

import json
import time

import stripe
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from harness.receiver import Receiver
from jwcrypto import jwe, jwk, jwt


def arrived(local, event):
    receiver = Receiver()
    local.subscribe(receiver.url, event)
    return lambda: json.loads(receiver.request(1).body)["data"]


def signed(claims, algorithm, key):
    token = jwt.JWT(header={"alg": algorithm, "kid": "1"}, claims=claims | {"iat": int(time.time())})
    token.make_signed_token(key)
    return token.serialize()


def test_a_request_signed_by_stripes_sdk_becomes_an_event(local):
    data, secret = arrived(local, "payout.settled"), "whsec_notBase64_and_not_decoded"
    inbound = local.connect("stripe", credentials={"secret": secret})
    payout = {"id": "po_1", "amount": 500, "currency": "jpy", "description": "São Paulo"}
    body = json.dumps({"id": "evt_1", "type": "payout.paid", "data": {"object": payout}}, indent=2, ensure_ascii=False)
    header = stripe.WebhookSignature.generate_signature_header(body, secret)

    local.call("POST", inbound, body.replace("500", "900").encode(), 401, stripe_signature=header)
    local.call("POST", inbound, body.encode(), 200, stripe_signature=header)
    assert (data()["amount"], data()["currency"]) == (500, "JPY")


def test_stones_jwe_is_opened_and_verified_with_the_keys_that_it_publishes(local):
    data, discovery = arrived(local, "payment.refunded"), Receiver()
    ours, theirs, retired = (jwk.JWK.generate(kty="RSA", size=2048) for _ in range(3))
    discovery.answer = json.dumps({"keys": [key.export_public(as_dict=True) for key in [retired, theirs]]}).encode()
    pkcs1 = ours.get_op_key("decrypt").private_bytes(Encoding.PEM, PrivateFormat.TraditionalOpenSSL, NoEncryption())
    inbound = local.connect("stone", credentials={"private_key": pkcs1.decode()}, api_base=discovery.url)
    claims = {"event_type": "pix_refund_payment_settled", "target_id": "r1", "target_data": {"amount": 700}}

    for signing, key, wrapping, encryption, status in [
        ("RS256", ours, "RSA-OAEP-256", "A256GCM", 401),
        ("PS256", theirs, "RSA-OAEP-256", "A256GCM", 401),
        ("RS256", theirs, "RSA-OAEP", "A256GCM", 401),
        ("RS256", theirs, "RSA-OAEP-256", "A128GCM", 401),
        ("RS256", theirs, "RSA-OAEP-256", "A256GCM", 200),
    ]:
        token = jwe.JWE(signed(claims, signing, key), {"alg": wrapping, "enc": encryption}, recipient=ours)
        local.call("POST", inbound, {"encrypted_body": token.serialize(compact=True)}, status)
    assert data()["amount"] == 700


def test_truoras_jwt_is_taken_only_as_hs256(local):
    data, secret = arrived(local, "truora.check.finished"), "s" * 64
    inbound = local.connect("truora", credentials={"secret": secret})
    claims = {"events": [{"id": "HKE1", "event_type": "check", "event_action": "finished", "object": {"check_id": 7}}]}
    for algorithm, status in [("HS512", 401), ("HS256", 200)]:
        local.call("POST", inbound, signed(claims, algorithm, jwk.JWK.from_password(secret)).encode(), status)
    assert data()["resource_id"] == "7"
