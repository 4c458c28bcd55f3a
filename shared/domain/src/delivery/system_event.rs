//! Hookline's own events.

use serde_json::{Value, json};

use super::Delivery;
use crate::{
    event::{EventData, EventName},
    trigger::{Trigger, TriggerStatus},
};

/// Something that happened to a delivery or a trigger.
#[derive(Debug)]
pub struct SystemEvent {
    /// The event's type.
    pub name: EventName,
    pub data: EventData,
}

impl SystemEvent {
    fn new(name: &str, data: &Value) -> Option<Self> {
        Some(Self { name: name.parse().ok()?, data: EventData::from_json(data.to_string()).ok()? })
    }

    /// That a delivery was given up, unless it was itself of one of these events.
    pub fn of_dead_letter(delivery: &Delivery) -> Option<Self> {
        let data = json!({
            "delivery_id": delivery.id,
            "trigger_id": delivery.id.trigger,
            "event_id": delivery.id.event,
            "event": delivery.event,
            "attempts": delivery.attempts(),
            "last_error": delivery.last_error(),
        });
        Self::new("hookline.delivery.dead_lettered", &data)
            .filter(|_| !delivery.event.is_reserved())
    }

    /// That a trigger has stopped, or that its deliveries flow again.
    pub fn of_change(before: &Trigger, after: &Trigger) -> Option<Self> {
        let is_active = |trigger: &Trigger| trigger.status() == TriggerStatus::Active;
        let has_closed = before.open_since.is_some() && after.open_since.is_none();
        let name = match (is_active(before), is_active(after)) {
            (true, false) => "hookline.trigger.paused",
            (was_active, true) if !was_active || has_closed => "hookline.trigger.recovered",
            _ => return None,
        };
        let data = json!({"trigger_id": after.id, "name": after.name, "status": after.status(), "status_reason": after.stopped, "circuit": after.circuit()});
        Self::new(name, &data)
    }
}
