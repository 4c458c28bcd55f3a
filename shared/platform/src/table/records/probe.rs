//! The lease that lets one delivery at a time probe an open circuit.

use hookline_domain::{
    trigger::Trigger,
    value::{DeliveryId, Moment, days},
};

use crate::{
    Fault,
    table::engine::{Item, Record, Table, Write, keys, number, stored_form, text},
};

stored_form! {
    struct ProbeRecord {
        held_by: DeliveryId,
        held_until: Moment,
    }
}

impl Record for ProbeRecord {
    type Value = Self;
    const FORMAT: u64 = 1;
}

impl Table {
    /// Keeps other deliveries from probing a trigger's receiver until then, and tells whether none
    /// was first.
    pub async fn lease_probe(
        &self,
        trigger: &Trigger,
        by: &DeliveryId,
        until: Moment,
    ) -> Result<bool, Fault> {
        let lease = ProbeRecord { held_by: by.clone(), held_until: until };
        let item = Item::of::<ProbeRecord>(&keys::probe(&trigger.tenant, &trigger.id), &lease);
        let write = Write::put(item.until(until + days(1)))
            .only_if("attribute_not_exists(pk) OR held_until <= :now OR held_by = :by");
        Ok(self
            .write(write.value(":now", number(self.clock.now().millis())).value(":by", text(by)))
            .await?
            .is_some())
    }
}
