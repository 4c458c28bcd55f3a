//! Fan-out's receipts. Checking one finds a lost first message for the price of a read, where
//! indexing every new delivery would cost two writes each.

use std::collections::BTreeMap;

use hookline_domain::{
    account::Tenant,
    delivery::Delivery,
    value::{DeliveryId, EventId, Moment, TriggerId},
};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::{
    Fault,
    table::engine::{BASE, Item, Key, Query, SHARDS, Stored, Table, Write, keys, text},
};

/// The deliveries that fan-out made together. It has no expiry: the sweeper deletes it once checked.
#[derive(Debug, Serialize, Deserialize)]
pub struct Receipt {
    /// Grouped, since writing it and deleting it are both billed by its size.
    deliveries: BTreeMap<Tenant, BTreeMap<TriggerId, Vec<EventId>>>,
    pk: String,
    sk: String,
}

impl Receipt {
    /// How many lists receipts are spread over.
    pub const SHARDS: u8 = SHARDS;

    fn key(&self) -> Key {
        Key::new(&self.pk, &self.sk)
    }

    pub fn deliveries(&self) -> Vec<(Tenant, DeliveryId)> {
        let mut ids = Vec::new();
        for (tenant, triggers) in &self.deliveries {
            for (trigger, events) in triggers {
                let id = |&event| DeliveryId { event, trigger: trigger.clone(), test: false };
                ids.extend(events.iter().map(|event| (tenant.clone(), id(event))));
            }
        }
        ids
    }
}

impl Table {
    /// Stores a receipt. A test-fire's delivery is never on one: it is watched from the start.
    pub async fn put_receipt(
        &self,
        deliveries: &[Stored<Delivery>],
        now: Moment,
    ) -> Result<(), Fault> {
        let (shard, chance) =
            self.rng.draw(|rng| (rng.random_range(..SHARDS), rng.random::<u64>()));
        let (pk, sk) = (keys::receipts(shard), format!("{:015}#{chance:016x}", now.millis()));
        let mut receipt = Receipt { deliveries: BTreeMap::new(), pk, sk };
        for Stored { value: Delivery { tenant, id, .. }, .. } in deliveries {
            let triggers = receipt.deliveries.entry(tenant.clone()).or_default();
            triggers.entry(id.trigger.clone()).or_default().push(id.event);
        }
        self.write(Write::put(Item::of(&receipt.key(), &receipt))).await.map(drop)
    }

    /// The oldest receipts of a shard that were written before `before`, and follow `after`.
    pub async fn receipts(
        &self,
        shard: u8,
        before: Moment,
        after: Option<&Receipt>,
    ) -> Result<Vec<Receipt>, Fault> {
        let between = Some((text("0"), text(format!("{:015}", before.millis()))));
        let query = Query { between, ..Query::of(BASE, keys::receipts(shard)) };
        let resume = after.map(|receipt| receipt.key().attributes());
        self.pick_first(query, 25, resume, |item| self.readable(item.value())).await
    }

    pub async fn delete_receipt(&self, receipt: &Receipt) -> Result<(), Fault> {
        self.write(Write::delete(receipt.key())).await.map(drop)
    }
}
