//! iugu posts a form, with a value that the merchant chose in `Authorization`.
//!
//! Its invoices are bills, and never the catalog's fiscal documents.

use super::Provider;
use crate::inbound::{
    Authentic, Check, Json, Notice, Proof, Reading, Request, Scheme, Unparseable, Verdict,
    money::Money, notice::*,
};

pub(super) const PROVIDER: Provider = Provider {
    id: "iugu",
    name: "iugu",
    events: &[PAYMENT_CONFIRMED, PAYMENT_FAILED, PAYMENT_REFUNDED, PAYOUT_SETTLED],
    checks: &[
        Check::new(Scheme::SharedSecret, "Authorization", verify),
        Check::hmac("X-Hub-Signature"),
    ],
    read,
    api: None,
};

/// Whether the value arrives bare or as Basic is not documented, so both are taken.
fn verify(proof: &Proof) -> Verdict {
    let (bare, decoded) = (proof.value()?.as_bytes(), proof.basic().unwrap_or_default());
    proof.token(
        &[bare, &decoded, decoded.strip_suffix(b":").unwrap_or(bare)],
        proof.credentials.secrets(),
    )?;
    Ok(Authentic::default())
}

fn read(body: Json, _: Request) -> Result<Reading, Unparseable> {
    let (event, data) = (body.required("event")?, body.at("data"));
    let status = data.text("status");
    let is_partial = event == "invoice.partially_refunded";
    let meaning = match (event.as_str(), status.as_deref().unwrap_or_default()) {
        ("invoice.status_changed" | "invoice.created", "paid") => Some(PAYMENT_CONFIRMED),
        ("invoice.payment_failed", _) | ("invoice.status_changed", "canceled" | "expired") => {
            Some(PAYMENT_FAILED)
        }
        ("invoice.refund" | "invoice.partially_refunded", _)
        | ("invoice.status_changed", "refunded") => Some(PAYMENT_REFUNDED),
        ("withdraw_request.status_changed", "accepted") => Some(PAYOUT_SETTLED),
        _ => None,
    };
    let amount = if is_partial { None } else { data.first(&["paid_cents", "amount_cents"]) };
    Ok(Notice {
        meaning,
        resource_id: data.first(&["withdraw_request_id", "id"]),
        // There is no id of a refund, so any difference in the form tells two partial ones apart.
        part: is_partial.then(|| body.raw().to_owned()),
        status,
        money: Money::from_minor(amount, Money::reais()),
        external_reference: data.first(&["external_reference", "order_id"]),
        reason: data.first(&["lr", "feedback"]),
        ..Notice::new(event, body)
    }
    .into())
}
