//! Asaas sends a token that the merchant chose.

use std::collections::HashMap;

use super::Provider;
use crate::inbound::{Check, Json, Notice, Reading, Request, Unparseable, money::Money, notice::*};

const HEADER: &str = "asaas-access-token";

pub(super) const PROVIDER: Provider = Provider {
    id: "asaas",
    name: "Asaas",
    events: &[
        PAYMENT_CONFIRMED,
        PAYMENT_FAILED,
        PAYMENT_REFUNDED,
        PAYOUT_SETTLED,
        INVOICE_AUTHORIZED,
        INVOICE_REJECTED,
    ],
    checks: &[Check::token(HEADER), Check::hmac(HEADER)],
    read,
    api: None,
};

fn read(body: Json, _: Request) -> Result<Reading, Unparseable> {
    let event = body.required("event")?;
    let meaning = match event.as_str() {
        // A card or a boleto sends both, up to 32 days apart.
        "PAYMENT_CONFIRMED" | "PAYMENT_RECEIVED" => Some(PAYMENT_CONFIRMED),
        "PAYMENT_CREDIT_CARD_CAPTURE_REFUSED" | "PAYMENT_REPROVED_BY_RISK_ANALYSIS" => {
            Some(PAYMENT_FAILED)
        }
        "PAYMENT_REFUNDED" | "PAYMENT_PARTIALLY_REFUNDED" => Some(PAYMENT_REFUNDED),
        "TRANSFER_DONE" => Some(PAYOUT_SETTLED),
        "INVOICE_AUTHORIZED" => Some(INVOICE_AUTHORIZED),
        "INVOICE_ERROR" => Some(INVOICE_REJECTED),
        _ => None,
    };
    let resource = body.at(&event.split('_').next().unwrap_or_default().to_lowercase());
    let mut notice = Notice {
        id: body.text("id"),
        meaning,
        resource_id: resource.text("id"),
        status: resource.text("status"),
        money: Money::from_major(resource.text("value"), Money::reais()),
        external_reference: resource.text("externalReference"),
        reason: resource.first(&["failReason", "statusDescription"]),
        ..Notice::new(event, body)
    };
    // With the merchant's key this token charges the card, so it is neither kept nor passed on.
    if let Some(token) = resource.text("creditCard.creditCardToken") {
        notice.raw = notice.raw.replace(&format!("\"{token}\""), "null");
    }
    Ok(match meaning {
        Some(PAYMENT_REFUNDED) => Reading::Notices(refunds(notice, resource)?),
        Some(INVOICE_REJECTED) => Notice { part: notice.reason.clone(), ..notice }.into(),
        _ => notice.into(),
    })
}

/// Each notice lists every refund so far. They have no ids, so their times tell them apart.
fn refunds(notice: Notice, payment: Json) -> Result<Vec<Notice>, Unparseable> {
    let mut done = payment.at("refunds").items()?;
    let listed = done.len();
    done.retain(|refund| refund.text("status").is_none_or(|status| status == "DONE"));
    if done.is_empty() && listed > 0 && notice.provider_event != "PAYMENT_REFUNDED" {
        return Ok(vec![Notice { meaning: None, ..notice }]);
    }
    let money = |refund: &Json| Money::from_major(refund.text("value"), Money::reais());
    let identities: Option<Vec<_>> =
        done.iter().map(|refund| refund.text("dateCreated").zip(refund.text("value"))).collect();
    let Some(identities) = identities.filter(|identities| !identities.is_empty()) else {
        if notice.provider_event == "PAYMENT_REFUNDED" {
            return Ok(vec![Notice {
                money: done.last().map_or(notice.money.clone(), money),
                ..notice
            }]);
        }
        let part = Some(notice.id.clone().unwrap_or_else(|| notice.raw.clone()));
        return Ok(vec![Notice {
            part,
            money: done.last().map_or(Money::from_major(None, Money::reais()), money),
            ..notice
        }]);
    };
    let mut seen = HashMap::new();
    let numbered = done.iter().zip(identities).map(|(refund, (time, _))| {
        let mark = format!("{time} {}", money(refund).minor_units.unwrap_or_default());
        let equals = seen.entry(mark.clone()).and_modify(|count| *count += 1).or_insert(0);
        (refund, format!("{mark} {equals}"))
    });
    notice.split(numbered.collect(), |(refund, mark), notice| Notice {
        id: None,
        part: Some(mark),
        money: money(refund),
        reason: refund.text("description"),
        ..notice
    })
}
