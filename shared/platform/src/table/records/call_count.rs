//! The count of each key's calls, and of each connection's rejections, shared by all instances.

use std::time::Duration;

use hookline_domain::value::Moment;

use crate::{
    Fault,
    table::engine::{Item, Record, TRIES, Table, Write, keys, number, stored_form},
};

stored_form! {
    struct CallCountRecord {
        calls: u64,
        /// The end of the window that `calls` were made in.
        ends_at: Moment,
    }
}

impl Record for CallCountRecord {
    type Value = Self;
    const FORMAT: u64 = 1;
}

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
            let add = Write::update::<CallCountRecord>(location.clone(), &[], "ADD calls :one")
                .value(":one", number(1u8));
            if let Some(item) = self
                .write(add.only_if("ends_at > :now").value(":now", number(now.millis())))
                .await?
            {
                let CallCountRecord { calls, ends_at } = item.record()?;
                return Ok((calls, ends_at));
            }
            let first =
                Item::of::<CallCountRecord>(&location, &CallCountRecord { calls: 1, ends_at });
            let begin = Write::put(first.until(ends_at)).only_if("NOT ends_at > :now");
            if self.write(begin.value(":now", number(now.millis()))).await?.is_some() {
                return Ok((1, ends_at));
            }
        }
        Err(Fault::unavailable("counting a call", "its window kept changing"))
    }
}
