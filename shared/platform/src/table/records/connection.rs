//! Connections, the notices that they have seen, and their request logs.

use std::time::Duration;

use hookline_domain::{
    account::Tenant,
    event::{Event, EventData},
    inbound::{Connection, LoggedRequest, Notice, Outcome},
    value::{ConnectionId, EventId, Period},
};

use crate::{
    Fault,
    table::engine::{
        Item, Key, Listing, PageRequest, SHARDS, Stored, Table, Write, keys, shards_by_time,
    },
};

fn listed(connection: &Connection) -> Key {
    Key::new(keys::listed_connections(&connection.tenant), &connection.id)
}

fn logged(connection: &Connection, location: EventId) -> Key {
    Key::new(
        keys::requests(&connection.tenant, &connection.id, location.shard(SHARDS)),
        location.body(),
    )
}

impl Table {
    /// The connection that a provider's request names, whoever's it is.
    pub async fn connection_for_provider(
        &self,
        id: &ConnectionId,
    ) -> Result<Option<Stored<Connection>>, Fault> {
        self.get(&keys::connection(id)).await?.map(|item| item.stored()).transpose()
    }

    /// A connection of `tenant`.
    pub async fn connection(
        &self,
        tenant: &Tenant,
        id: &ConnectionId,
    ) -> Result<Option<Stored<Connection>>, Fault> {
        Ok(self
            .connection_for_provider(id)
            .await?
            .filter(|connection| connection.tenant == *tenant))
    }

    /// A tenant's connections.
    pub async fn list_connections(
        &self,
        tenant: &Tenant,
        request: &PageRequest,
    ) -> Result<Listing<Connection>, Fault> {
        self.directory(keys::listed_connections(tenant), request, |_| true).await
    }

    /// The ids of all of them.
    pub async fn connection_ids(&self, tenant: &Tenant) -> Result<Vec<ConnectionId>, Fault> {
        self.pick_all(keys::listed_connections(tenant), |item| item.key().sort.parse().ok()).await
    }

    /// Writes a connection over `read`, or where there is none, and tells whether nobody else was first.
    pub async fn put_connection(
        &self,
        read: Option<&Stored<Connection>>,
        connection: &Connection,
    ) -> Result<bool, Fault> {
        let own = Item::versioned(&keys::connection(&connection.id), &Stored::fresh(connection));
        let writes =
            [Write::replace(read, own), Write::put(Item::of(&listed(connection), connection))];
        Ok(self.transact(&writes).await?.is_none())
    }

    /// Deletes a connection. Its log and its dedup keys expire by themselves.
    pub async fn delete_connection(&self, connection: &Connection) -> Result<(), Fault> {
        self.transact(&[keys::connection(&connection.id), listed(connection)].map(Write::delete))
            .await
            .map(drop)
    }

    /// Stores an event unless one of its notice's dedup keys has been seen, and tells whether it did.
    /// It is one transaction, so no notice counts as seen without its event.
    pub async fn publish_unless_seen(
        &self,
        connection: &ConnectionId,
        notice: &Notice,
        event: &Event,
        data: &EventData,
    ) -> Result<bool, Fault> {
        let dedup_key = |dedup_key: &String| {
            Item::at(&keys::dedup_key(&event.tenant, connection, dedup_key))
                .until(event.id.accepted_at() + notice.dedup_window())
        };
        let mut writes: Vec<Write> =
            notice.dedup_keys().iter().map(|one| self.put_if_free(dedup_key(one))).collect();
        writes.extend(self.stage_event(event, data).await?);
        Ok(self.transact(&writes).await?.is_none())
    }

    /// Adds to a connection's request log.
    pub async fn log_request(
        &self,
        connection: &Connection,
        entry: &LoggedRequest,
        retention: Duration,
    ) -> Result<(), Fault> {
        let item = Item::of(&logged(connection, entry.place), entry)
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
        Ok((self.fill(positions, key_at, Item::value).await?, total))
    }
}
