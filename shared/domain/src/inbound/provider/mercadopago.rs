//! Mercado Pago signs an id and a time, and not the body. A payment's state must be read back.

use aws_lc_rs::hmac::HMAC_SHA256;

use super::{Provider, definition::Api};
use crate::inbound::{
    Authentic, Check, Document, Json, LONG_TOLERANCE, Lookup, Notice, Proof, Reading, Rejection,
    Request, Scheme, TokenIn, Unparseable, Verdict, money::Money, notice::*,
};

const API: &str = "https://api.mercadopago.com";

pub(super) const PROVIDER: Provider = Provider {
    id: "mercadopago",
    name: "Mercado Pago",
    events: &[PAYMENT_CONFIRMED, PAYMENT_FAILED, PAYMENT_REFUNDED, CONNECTION_EXPIRED],
    checks: &[
        Check::new(Scheme::HmacSha256, "x-signature", |proof| {
            verify(proof, proof.request.parameter("data.id"))
        }),
        Check::new(Scheme::HmacSha256, "x-signature", |proof| verify(proof, id_in_body(proof))),
    ],
    read,
    api: Some(Api { live: API, test: API, keys_path: None }),
};

fn id_in_body(proof: &Proof) -> Option<String> {
    Document::parse(proof.request.body).ok()?.root().text("data.id")
}

fn verify(proof: &Proof, id: Option<String>) -> Verdict {
    let pair = |name: &str, value: Option<&str>| {
        value.map(|value| format!("{name}:{value};")).unwrap_or_default()
    };
    let request_id = pair("request-id", proof.request.header("x-request-id"));
    // Its documentation says that the id is signed in lower case, and its SDKs that it is not.
    let lower_case = id.as_deref().map(str::to_lowercase);
    proof.timestamped("ts", LONG_TOLERANCE, |time, signature| {
        let with = |id: &Option<String>| {
            proof.hmac(
                HMAC_SHA256,
                format!("{}{request_id}ts:{time};", pair("id", id.as_deref())).as_bytes(),
                signature,
            )
        };
        with(&id).or_else(|_| with(&lower_case))
    })?;
    let mut named = id_in_body(proof).into_iter().chain(proof.request.parameter("data.id"));
    if named.any(|other| Some(other.to_lowercase()) != lower_case) {
        return Err(Rejection::new("data.id is not the one that was signed"));
    }
    Ok(Authentic::default())
}

fn read(body: Json, request: Request) -> Result<Reading, Unparseable> {
    let topic =
        body.required("type").or_else(|missing| request.parameter("type").ok_or(missing))?;
    let id = request.parameter("data.id").or_else(|| body.text("data.id"));
    let action = body.text("action").filter(|action| action.contains('.'));
    let is_sandbox = body.is_false("live_mode");
    if topic == "payment" {
        let path = format!("/v1/payments/{}", Lookup::safe_id(id.as_deref().unwrap_or_default())?);
        let provider_event = action.unwrap_or(topic).into();
        let lookup = Lookup {
            path,
            parameter: None,
            token_in: TokenIn::Bearer,
            provider_event,
            read: payment,
        };
        return Ok(Reading::Lookups { lookups: vec![lookup], is_sandbox });
    }
    let is_revoked = topic == "mp-connect" && action.as_deref() == Some("application.deauthorized");
    Ok(Notice {
        id: body.text("id").and(body.joined(&["id", "type", "action", "data.id", "date_created"])),
        meaning: is_revoked.then_some(CONNECTION_EXPIRED),
        resource_id: id.or_else(|| body.text("user_id")),
        part: body.joined(&["id", "date_created"]),
        is_sandbox,
        ..Notice::new(action.unwrap_or(topic), body)
    }
    .into())
}

fn payment(event: &str, payment: Json) -> Result<Vec<Notice>, Unparseable> {
    let (id, status, detail) =
        (payment.required("id")?, payment.required("status")?, payment.text("status_detail"));
    let money = |amount| Money::from_major(amount, payment.text("currency_id"));
    let meaning = match (status.as_str(), detail.as_deref()) {
        ("refunded", _) | (_, Some("partially_refunded")) => Some(PAYMENT_REFUNDED),
        ("approved", _) => Some(PAYMENT_CONFIRMED),
        ("rejected" | "cancelled", _) => Some(PAYMENT_FAILED),
        _ => None,
    };
    let notice = Notice {
        id: payment.joined(&["id", "status", "status_detail"]).filter(|_| meaning.is_none()),
        meaning,
        resource_id: Some(id),
        status: Some(status),
        money: money(payment.text("transaction_amount")),
        external_reference: payment.text("external_reference"),
        reason: detail.filter(|_| meaning != Some(PAYMENT_CONFIRMED)),
        is_sandbox: payment.is_false("live_mode"),
        ..Notice::new(event, payment)
    };
    if meaning != Some(PAYMENT_REFUNDED) {
        return Ok(vec![notice]);
    }
    // A refund can come before the read-back that would have found the payment approved.
    let is_approved = notice.status.as_deref() == Some("approved");
    let confirmed = is_approved.then(|| Notice {
        meaning: Some(PAYMENT_CONFIRMED),
        reason: None,
        ..notice.clone()
    });
    Ok(confirmed.into_iter().chain(refunds(notice, payment)?).collect())
}

fn refunds(notice: Notice, payment: Json) -> Result<Vec<Notice>, Unparseable> {
    let currency = payment.text("currency_id");
    let money = |amount| Money::from_major(amount, currency.clone());
    let mut refunds = payment.at("refunds").items()?;
    refunds.retain(|refund| refund.text("status").is_none_or(|status| status == "approved"));
    if refunds.is_empty() {
        let so_far = money(payment.first(&["transaction_amount_refunded", "transaction_amount"]));
        return Ok(vec![Notice {
            part: Some(format!("{:?} in all", so_far.minor_units)),
            money: so_far,
            ..notice
        }]);
    }
    notice.split(refunds, |refund, notice| Notice {
        part: refund.text("id"),
        money: money(refund.text("amount")),
        ..notice
    })
}
