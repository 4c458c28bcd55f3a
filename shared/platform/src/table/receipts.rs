//! Fan-out's receipts. Checking one finds a lost first message for the price of a read, where
//! indexing every new delivery would cost two writes each.

use hookline_domain::{ids::DeliveryId, tenant::Tenant, time::Moment};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::{
    Table,
    item::{Item, text},
    keys::{self, Key, SHARDS},
    read::Query,
    schema::BASE,
    write::Write,
};
use crate::Fault;

/// The deliveries that fan-out made together. It has no expiry: the sweeper deletes it once checked.
#[derive(Debug, Serialize, Deserialize)]
pub struct Receipt {
    /// The deliveries.
    pub deliveries: Vec<(Tenant, DeliveryId)>,
    pk: String,
    sk: String,
}

impl Receipt {
    /// How many lists receipts are spread over.
    pub const SHARDS: u8 = SHARDS;
}

impl Table {
    /// Stores a receipt.
    pub async fn put_receipt(
        &self,
        deliveries: Vec<(Tenant, DeliveryId)>,
        now: Moment,
    ) -> Result<(), Fault> {
        let (shard, chance) =
            self.dice.roll(|rng| (rng.random_range(..SHARDS), rng.random::<u64>()));
        let pk = keys::receipts(shard);
        let sk = format!("{:015}#{chance:016x}", now.millis());
        self.write(Write::put(Item::of(&Key::new(&pk, &sk), &Receipt { deliveries, pk, sk })))
            .await
            .map(drop)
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
        let mut resume = after.map(|receipt| Key::new(&receipt.pk, &receipt.sk).attributes());
        loop {
            let found = self.query(&query, 25, resume).await?;
            let receipts: Vec<Receipt> =
                found.items.iter().filter_map(|item| self.readable(item.value())).collect();
            if !receipts.is_empty() || found.resume.is_none() {
                return Ok(receipts);
            }
            resume = found.resume;
        }
    }

    /// Deletes a receipt.
    pub async fn delete_receipt(&self, receipt: &Receipt) -> Result<(), Fault> {
        self.write(Write::delete(Key::new(&receipt.pk, &receipt.sk))).await.map(drop)
    }
}
