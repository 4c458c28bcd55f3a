//! Lists that live in one partition and are counted exactly: triggers, keys, projects, event types.

use serde::de::DeserializeOwned;

use super::{Item, Listing, Page, Table, Total, Window};
use crate::Fault;

impl Table {
    /// The items that `is_wanted`, newest first. A position is the time of creation and the sort key.
    pub(crate) async fn directory<T: DeserializeOwned>(
        &self,
        partition: String,
        window: &Window,
        is_wanted: impl Fn(&T) -> bool,
    ) -> Result<Listing<T>, Fault> {
        let place = |item: &Item| {
            let key = item.key();
            let position =
                format!("{:015}{}", item.number("created_at").unwrap_or_default(), key.sort);
            self.readable(item.value()).filter(&is_wanted).map(|_| (position, key))
        };
        let mut places = self.pick_all(partition, place).await?;
        let total = Total { count: places.len(), is_capped: false };
        places.retain(|(position, _)| window.after.as_ref().is_none_or(|after| position < after));
        places.sort_by(|a, b| b.0.cmp(&a.0));

        let mut rest = places.into_iter().skip(window.offset);
        let places = Vec::from_iter(rest.by_ref().take(window.limit));
        let next = rest.next().and(places.last()).map(|(position, _)| position.clone());
        Ok((Page { entries: self.entries(places, Item::value).await?, next }, total))
    }
}
