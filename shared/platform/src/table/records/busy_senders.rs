//! Which tenants hold the senders of a queue.
//!
//! Each batch under way is one short attribute of its shard's item, so that a whole shard is one
//! write unit.

use hookline_domain::{
    account::Tenant,
    delivery::QueueKind,
    value::{Moment, days},
};

use crate::{
    Fault,
    table::engine::{Item, Key, Record, Table, Write, keys, purge_time, stored_form, text},
};

/// How the name of a batch's attribute begins. Its id follows, in hexadecimal.
const PREFIX: &str = "b0";

stored_form! {
    struct BusySendersRecord {}
}

impl Record for BusySendersRecord {
    type Value = Self;
    const FORMAT: u64 = 1;
}

/// Some of a queue's senders, few enough that their item is no hot key.
#[derive(Debug, Clone, Copy)]
pub struct SenderShard {
    pub queue: QueueKind,
    pub number: usize,
}

impl SenderShard {
    fn key(self) -> Key {
        keys::busy_senders(self.queue, self.number)
    }
}

/// Stands for a tenant. Two tenants with one digest only have one share between them.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct TenantDigest(String);

impl TenantDigest {
    pub fn of(tenant: &Tenant) -> Self {
        Self(keys::digest(&tenant.to_string())[..5].to_owned())
    }
}

/// A sender's batch that is under way.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BusySender {
    pub id: u32,
    pub began: Moment,
    /// The tenants that it still works for. In the slow queue, each is there once for each call.
    pub tenants: Vec<TenantDigest>,
}

impl BusySender {
    fn attribute_name(&self) -> String {
        format!("{PREFIX}{:x}", self.id)
    }

    fn attribute_value(&self) -> String {
        let tenants = String::from_iter(self.tenants.iter().map(|one| format!(" {}", one.0)));
        format!("{}{tenants}", self.began.millis())
    }

    fn read(item: &Item, name: &str) -> Option<Self> {
        let id = u32::from_str_radix(name.strip_prefix(PREFIX)?, 16).ok()?;
        let mut words = item.text(name)?.split(' ');
        let began = Moment::from_millis(words.next()?.parse().ok()?);
        Some(Self { id, began, tenants: words.map(|word| TenantDigest(word.into())).collect() })
    }
}

fn all_in(item: Option<Item>) -> Result<Vec<BusySender>, Fault> {
    let Some(item) = item else { return Ok(Vec::new()) };
    item.record::<BusySendersRecord>()?;
    let mut all = Vec::from_iter(item.0.keys().filter_map(|name| BusySender::read(&item, name)));
    all.sort_by_key(|one| one.id);
    Ok(all)
}

impl Table {
    /// The batches of some shards, with those whose senders have died.
    pub async fn busy_senders(&self, shards: &[SenderShard]) -> Result<Vec<BusySender>, Fault> {
        let items = self.get_each(&Vec::from_iter(shards.iter().map(|one| one.key()))).await?;
        Ok(items.into_iter().map(all_in).collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// Adds a batch to a shard or changes it, and gives all that the shard then has.
    pub async fn put_busy_sender(
        &self,
        shard: SenderShard,
        sender: &BusySender,
    ) -> Result<Vec<BusySender>, Fault> {
        let set = format!("{} = :sender", sender.attribute_name());
        let write =
            Write::update::<BusySendersRecord>(shard.key(), &[&set, "purge_at = :purge"], "")
                .value(":sender", text(sender.attribute_value()))
                .value(":purge", purge_time(sender.began + days(1)));
        all_in(self.write(write).await?)
    }

    pub async fn remove_busy_senders(
        &self,
        shard: SenderShard,
        senders: &[&BusySender],
    ) -> Result<(), Fault> {
        let names = Vec::from_iter(senders.iter().map(|one| one.attribute_name()));
        let remove = format!("REMOVE {}", names.join(", "));
        let write = Write::update::<BusySendersRecord>(shard.key(), &[], &remove);
        self.write(write.only_if("attribute_exists(pk)")).await.map(drop)
    }
}
