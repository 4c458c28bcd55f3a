//! Stripe signs a time and the body with HMAC.

use aws_lc_rs::signature::ECDSA_P256_SHA256_ASN1;

use super::Provider;
use crate::inbound::{
    Authentic, Check, Json, Notice, Proof, Reading, Request, SHORT_TOLERANCE, Scheme, Unparseable,
    Verdict, money::Money, notice::*,
};

const HEADER: &str = "Stripe-Signature";

pub(super) const PROVIDER: Provider = Provider {
    id: "stripe",
    name: "Stripe",
    events: &[
        PAYMENT_CONFIRMED,
        PAYMENT_FAILED,
        PAYMENT_REFUNDED,
        PAYOUT_SETTLED,
        CONNECTION_EXPIRED,
    ],
    checks: &[Check::timestamped_hmac(HEADER), Check::new(Scheme::EcdsaP256, HEADER, verify_ecdsa)],
    read,
    api: None,
};

fn verify_ecdsa(proof: &Proof) -> Verdict {
    proof.timestamped("t", SHORT_TOLERANCE, |time, signature| {
        proof.signature(&ECDSA_P256_SHA256_ASN1, &proof.after(time), signature)
    })?;
    Ok(Authentic::default())
}

/// Charges, Checkout sessions and invoices keep their own types: they retell a payment intent's
/// money.
fn read(body: Json, _: Request) -> Result<Reading, Unparseable> {
    let (event, object) = (body.required("type")?, body.at("data.object"));
    let status = object.text("status");
    let meaning = match (event.as_str(), status.as_deref()) {
        ("payment_intent.succeeded", _) => Some(PAYMENT_CONFIRMED),
        ("payment_intent.payment_failed", _) => Some(PAYMENT_FAILED),
        ("refund.created" | "refund.updated", Some("succeeded")) => Some(PAYMENT_REFUNDED),
        ("payout.paid", _) => Some(PAYOUT_SETTLED),
        ("account.application.deauthorized", _) => Some(CONNECTION_EXPIRED),
        _ => None,
    };
    let received = object.text("amount_received").filter(|_| meaning == Some(PAYMENT_CONFIRMED));
    Ok(Notice {
        id: body.text("id"),
        meaning,
        resource_id: body.first(&["data.object.id", "related_object.id"]),
        // The object is the application, which any number of accounts can leave.
        part: body.text("id").filter(|_| meaning == Some(CONNECTION_EXPIRED)),
        status,
        money: money(
            received.or_else(|| object.first(&["amount", "amount_total"])),
            object.text("currency"),
        ),
        external_reference: object.first(&[
            "metadata.external_reference",
            "metadata.order_id",
            "client_reference_id",
        ]),
        reason: object.first(&[
            "last_payment_error.message",
            "last_payment_error.code",
            "failure_message",
            "reason",
        ]),
        is_sandbox: body.is_false("livemode"),
        ..Notice::new(event, body)
    }
    .into())
}

/// Stripe's minor units are ISO 4217's, but for these two.
fn money(amount: Option<String>, currency: Option<String>) -> Money {
    match currency.as_deref() {
        Some("isk") => Money::from_scaled(amount, 2, currency),
        Some("mga") => Money::from_major(amount, currency),
        _ => Money::from_minor(amount, currency),
    }
}
