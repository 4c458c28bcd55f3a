//! EasyPost signs the body, with the secret in Unicode's decomposed form.

use aws_lc_rs::hmac::HMAC_SHA256;
use unicode_normalization::UnicodeNormalization;

use super::Provider;
use crate::inbound::{
    Authentic, Check, Json, Notice, Proof, Reading, Request, Scheme, Unparseable, Verdict,
    decodings, notice::*,
};

pub(super) const PROVIDER: Provider = Provider {
    id: "easypost",
    name: "EasyPost",
    events: &[LABEL_CREATED, IN_TRANSIT, SHIPMENT_DELIVERED],
    checks: &[Check::new(Scheme::HmacSha256, "X-Hmac-Signature", verify)],
    read,
    api: None,
};

fn verify(proof: &Proof) -> Verdict {
    let signature = decodings(proof.value()?.trim_start_matches("hmac-sha256-hex="));
    proof.hmac_keyed(
        HMAC_SHA256,
        |secret| Some(String::from_iter(secret.nfkd()).into()),
        proof.request.body,
        &signature,
    )?;
    Ok(Authentic::default())
}

fn read(body: Json, _: Request) -> Result<Reading, Unparseable> {
    let (event, tracker) = (body.required("description")?, body.at("result"));
    let status = tracker.text("status");
    Ok(Notice {
        id: body.text("id"),
        meaning: match status.as_deref().filter(|_| event.starts_with("tracker.")) {
            Some("pre_transit") => Some(LABEL_CREATED),
            Some("in_transit") => Some(IN_TRANSIT),
            Some("delivered") => Some(SHIPMENT_DELIVERED),
            _ => None,
        },
        resource_id: tracker.text("id"),
        status,
        external_reference: tracker.first(&["reference", "tracking_code"]),
        reason: tracker.text("status_detail"),
        is_sandbox: body.text("mode").is_some_and(|mode| mode == "test"),
        ..Notice::new(event, body)
    }
    .into())
}
