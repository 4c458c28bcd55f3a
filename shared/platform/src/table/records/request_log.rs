//! Connections' request logs.

use std::time::Duration;

use hookline_domain::{
    inbound::{Connection, LoggedRequest, Outcome},
    value::{EventId, Period, RequestId},
};

use crate::{
    Fault,
    table::engine::{
        Item, Key, Listing, PageRequest, Record, SHARDS, Table, Write, keys, shards_by_time,
        stored_form,
    },
};

stored_form! {
    struct LoggedRequestRecord for LoggedRequest {
        place: EventId,
        request_id: RequestId,
        outcome: Outcome,
        reason: Option<String>,
        event_ids: Vec<EventId>,
        event_count: usize,
        body: Option<String>,
        is_truncated: bool,
    }
}

impl Record for LoggedRequestRecord {
    type Value = LoggedRequest;
    const FORMAT: u64 = 1;
}

fn logged(connection: &Connection, id: EventId) -> Key {
    Key::new(keys::requests(&connection.tenant, &connection.id, id.shard(SHARDS)), id.body())
}

impl Table {
    /// Adds to a connection's request log.
    pub async fn log_request(
        &self,
        connection: &Connection,
        entry: &LoggedRequest,
        retention: Duration,
    ) -> Result<(), Fault> {
        let item = Item::of::<LoggedRequestRecord>(&logged(connection, entry.place), entry)
            .until(entry.place.accepted_at() + retention);
        self.write(Write::put(item)).await.map(drop)
    }

    /// The requests that came in `period`, with one outcome or any.
    pub async fn list_requests(
        &self,
        connection: &Connection,
        period: Period,
        outcome: Option<Outcome>,
        request: &PageRequest,
    ) -> Result<Listing<LoggedRequest>, Fault> {
        let partition = |shard| keys::requests(&connection.tenant, &connection.id, shard);
        let shards = shards_by_time(
            partition,
            outcome.map(|outcome| ("outcome", outcome.to_string())),
            period,
        );
        let (positions, total) = self.merge_and_count(&shards, request).await?;
        let key_at = |position: &str| Some(logged(connection, EventId::from_body(position)?));
        Ok((
            self.fill(positions, key_at, Item::value::<LoggedRequestRecord>).await?.readable(),
            total,
        ))
    }
}
