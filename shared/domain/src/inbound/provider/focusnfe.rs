//! Focus NFe sends a token that the merchant chose.

use super::Provider;
use crate::inbound::{Check, Json, Notice, Reading, Request, Unparseable, notice::*};

pub(super) const PROVIDER: Provider = Provider {
    id: "focusnfe",
    name: "Focus NFe",
    events: &[INVOICE_AUTHORIZED, INVOICE_REJECTED],
    checks: &[Check::token("Authorization")],
    read,
    api: None,
};

fn read(body: Json, _: Request) -> Result<Reading, Unparseable> {
    let status = body.required("status")?;
    let meaning = match status.as_str() {
        "autorizado" => Some(INVOICE_AUTHORIZED),
        "erro_autorizacao" | "denegado" => Some(INVOICE_REJECTED),
        _ => None,
    };
    let errors = body.at("erros").items()?;
    let first_error = || errors.first()?.text("mensagem");
    let reason = body
        .text("mensagem_sefaz")
        .or_else(first_error)
        .filter(|_| meaning != Some(INVOICE_AUTHORIZED));
    Ok(Notice {
        meaning,
        resource_id: body.text("ref"),
        // A ref is unique only for its issuer, and can be sent again and rejected for another
        // reason.
        part: Some(
            serde_json::json!([body.first(&["cnpj_emitente", "cnpj_prestador"]), reason])
                .to_string(),
        ),
        status: Some(status.clone()),
        external_reference: body.text("ref"),
        reason,
        ..Notice::new(status, body)
    }
    .into())
}
