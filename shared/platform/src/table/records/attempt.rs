//! Attempts. A short success lives in its delivery alone; every other has an item.

use hookline_domain::delivery::{Attempt, Delivery};

use crate::{
    Fault,
    table::engine::{BASE, Item, Order, Query, Table, Write, keys},
};

/// How many of a delivery's attempts are shown. Only redelivery makes more than a retry schedule's 31.
const MAX_SHOWN: usize = 100;

/// A delivery's latest attempt, if the delivery holds the only copy.
fn inline(delivery: &Delivery) -> Option<&Attempt> {
    delivery.last.as_ref().filter(|last| last.fits_in_delivery())
}

impl Table {
    /// Stores what would be lost when `attempt` becomes the latest of `delivery`.
    pub async fn keep_attempt(&self, delivery: &Delivery, attempt: &Attempt) -> Result<(), Fault> {
        for attempt in
            inline(delivery).into_iter().chain(Some(attempt).filter(|new| !new.fits_in_delivery()))
        {
            let item =
                Item::of(&keys::attempt(&delivery.tenant, &delivery.id, attempt.number), attempt);
            self.write(Write::put(item.until(delivery.expires_at))).await?;
        }
        Ok(())
    }

    /// A delivery's latest attempt, with its response.
    pub async fn last_attempt(&self, delivery: &Delivery) -> Result<Option<Attempt>, Fault> {
        let Some(last) = delivery.last.as_ref().filter(|last| !last.fits_in_delivery()) else {
            return Ok(delivery.last.clone());
        };
        let whole =
            self.get_value(&keys::attempt(&delivery.tenant, &delivery.id, last.number)).await?;
        Ok(whole.or_else(|| Some(last.clone())))
    }

    /// A delivery's latest attempts, oldest first.
    pub async fn attempts(&self, delivery: &Delivery) -> Result<Vec<Attempt>, Fault> {
        let query = Query {
            order: Order::Descending,
            ..Query::of(BASE, keys::attempts(&delivery.tenant, &delivery.id))
        };
        let mut attempts: Vec<Attempt> = delivery.last.clone().into_iter().collect();
        let (mut resume, mut is_more) = (None, delivery.attempts() > 1);
        while is_more && attempts.len() < MAX_SHOWN {
            let found = self.query(&query, MAX_SHOWN, resume).await?;
            let read = found.items.iter().map(Item::value).collect::<Result<Vec<Attempt>, _>>()?;
            attempts
                .extend(read.into_iter().filter(|attempt| attempt.number < delivery.attempts()));
            (is_more, resume) = (found.resume.is_some(), found.resume);
        }
        attempts.truncate(MAX_SHOWN);
        attempts.reverse();
        Ok(attempts)
    }
}
