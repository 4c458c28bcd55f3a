//! Links and sessions of the dashboard.

use hookline_domain::{
    account::{Pass, PassToken},
    value::Moment,
};

use crate::{
    Fault,
    table::engine::{Item, Table, Write, keys},
};

impl Table {
    pub async fn put_pass(
        &self,
        token: &PassToken,
        pass: &Pass,
        until: Moment,
    ) -> Result<(), Fault> {
        self.write(Write::put(Item::of(&keys::pass(&token.hash()), pass).until(until)))
            .await
            .map(drop)
    }

    /// The pass of a token.
    pub async fn pass(&self, token: &PassToken) -> Result<Option<Pass>, Fault> {
        self.get_value(&keys::pass(&token.hash())).await
    }

    pub async fn delete_pass(&self, token: &PassToken) -> Result<(), Fault> {
        self.write(Write::delete(keys::pass(&token.hash()))).await.map(drop)
    }
}
