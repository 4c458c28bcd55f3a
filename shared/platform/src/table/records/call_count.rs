//! The count of each key's calls, and of each connection's rejections, shared by all instances.

use std::time::Duration;

use hookline_domain::value::Moment;

use crate::{
    Fault,
    table::engine::{Item, TRIES, Table, Write, keys, number},
};

impl Table {
    /// Counts a call, and gives the calls in its window and when that ends. A window begins with
    /// the first call after the last one's end.
    pub async fn count_call(
        &self,
        caller: &str,
        window: Duration,
        now: Moment,
    ) -> Result<(u64, Moment), Fault> {
        let (location, ends_at) = (keys::rate_window(caller), now + window);
        for _ in 0..TRIES {
            let add =
                Write::update(location.clone(), &[], "ADD calls :one").value(":one", number(1u8));
            if let Some(item) = self
                .write(add.only_if("ends_at > :now").value(":now", number(now.millis())))
                .await?
            {
                let field = |name| item.number(name).unwrap_or_default();
                return Ok((field("calls"), Moment::from_millis(field("ends_at"))));
            }
            let first = Item::at(&location)
                .with("calls", number(1u8))
                .with("ends_at", number(ends_at.millis()));
            let begin = Write::put(first.until(ends_at))
                .only_if("attribute_not_exists(pk) OR ends_at <= :now");
            if self.write(begin.value(":now", number(now.millis()))).await?.is_some() {
                return Ok((1, ends_at));
            }
        }
        Err(Fault::unavailable("counting a call", "its window kept changing"))
    }
}
