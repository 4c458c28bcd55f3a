//! How values that are written as text look in JSON Schema.

use schemars::{JsonSchema, Schema, SchemaGenerator};

use crate::{
    controls::{Destination, RateLimit},
    cursor::Cursor,
    event::EventData,
    event_name::{EventName, EventPattern},
    ids::{
        ConnectionId, DeliveryId, EventId, JobId, KeyId, OrgId, ProjectId, RequestId, TriggerId,
    },
    ladder::RetrySchedule,
    secret::SigningSecret,
    server_id::ServerId,
    text::Label,
    time::{Iso, WrittenTime},
    trigger::Patterns,
    webhook_url::WebhookUrl,
};

/// Gives each type a schema that is written out wherever the type is used.
macro_rules! schemas {
    ($($name:ty => $schema:tt)+) => {$(
        impl schemars::JsonSchema for $name {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!($schema)
            }
        }
    )+};
}
pub(crate) use schemas;

schemas! {
    OrgId => {"type": "string", "pattern": "^org_[0-9a-z]{16}$"}
    ProjectId => {"type": "string", "pattern": "^prj_[0-9a-z]{16}$"}
    KeyId => {"type": "string", "pattern": "^key_[0-9a-z]{16}$"}
    ConnectionId => {"type": "string", "pattern": "^con_[0-9a-z]{16}$"}
    JobId => {"type": "string", "pattern": "^job_[0-9a-z]{16}$"}
    RequestId => {"type": "string", "pattern": "^req_[0-9a-z]{16}$"}
    TriggerId => {"type": "string", "pattern": "^(trg|wh|we)_[0-9a-z]{16}$"}
    EventId => {"type": "string", "pattern": "^evt_[0-9A-Z]{26}$"}
    DeliveryId => {"type": "string", "pattern": "^dlv_(test_)?[0-9A-Z]{26}[0-9a-z]{16}$"}
    Cursor => {"type": "string"}
    Label => {"type": "string", "minLength": 1, "maxLength": 256}
    ServerId => {"type": "string", "minLength": 1, "maxLength": 128, "examples": ["asaas"]}
    SigningSecret => {"type": "string", "minLength": 16, "maxLength": 256}
    WebhookUrl => {"type": "string", "maxLength": 4096, "examples": ["https://example.com/webhooks"]}
    Destination => {"type": "string", "maxLength": 4096, "examples": ["https://example.com/webhooks"]}
    RateLimit => {"type": "number", "minimum": 0.01, "maximum": 10_000}
    EventName => {"type": "string", "maxLength": 128, "pattern": "^[a-z0-9_-]+(\\.[a-z0-9_-]+){1,9}$", "examples": ["payment.confirmed"]}
    EventPattern => {"type": "string", "maxLength": 128, "pattern": "^([a-z0-9_-]+\\.){0,9}([a-z0-9_-]+|\\*)$", "examples": ["payment.*"]}
    Patterns => {"type": "array", "minItems": 1, "maxItems": 40, "items": inline::<EventPattern>()}
    RetrySchedule => {"type": "array", "maxItems": 30, "items": {"type": "integer", "minimum": 0, "maximum": 1_209_600}}
    Iso => {"type": "string", "format": "date-time"}
    WrittenTime => {"anyOf": [{"type": "string", "format": "date-time"}, {"type": "string", "format": "date"}]}
    EventData => {"description": "Any JSON value, kept byte for byte."}
}

fn inline<T: JsonSchema>() -> Schema {
    T::json_schema(&mut SchemaGenerator::default())
}
