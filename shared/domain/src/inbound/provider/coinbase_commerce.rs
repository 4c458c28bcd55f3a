//! Coinbase Commerce signs the body.

use super::Provider;
use crate::inbound::{Check, Json, Notice, Reading, Request, Unparseable, money::Money, notice::*};

pub(super) const PROVIDER: Provider = Provider {
    id: "coinbase_commerce",
    name: "Coinbase Commerce",
    events: &[PAYMENT_CONFIRMED, PAYMENT_FAILED],
    checks: &[Check::hmac("X-CC-Webhook-Signature")],
    read,
    api: None,
};

fn read(body: Json, _: Request) -> Result<Reading, Unparseable> {
    let (event, charge) = (body.required("event.type")?, body.at("event.data"));
    let latest = charge.at("timeline").items()?.pop();
    Ok(Notice {
        // The outer id and the attempt's number change from one try to the next.
        id: body.text("event.id"),
        meaning: match event.as_str() {
            "charge:confirmed" => Some(PAYMENT_CONFIRMED),
            "charge:failed" => Some(PAYMENT_FAILED),
            _ => None,
        },
        resource_id: charge.first(&["id", "code"]),
        status: latest.and_then(|step| step.text("status")),
        money: Money::from_major(
            charge.text("pricing.local.amount"),
            charge.text("pricing.local.currency"),
        ),
        external_reference: charge.first(&["metadata.external_reference", "metadata.order_id"]),
        reason: latest.and_then(|step| step.text("context")),
        ..Notice::new(event, body)
    }
    .into())
}
