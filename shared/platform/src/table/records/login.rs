//! Links and sessions of the dashboard.

use hookline_domain::{
    account::{Login, LoginToken},
    value::Moment,
};

use crate::{
    Fault,
    table::engine::{Item, Table, Write, keys},
};

impl Table {
    pub async fn put_login(
        &self,
        token: &LoginToken,
        login: &Login,
        until: Moment,
    ) -> Result<(), Fault> {
        self.write(Write::put(Item::of(&keys::login(&token.hash()), login).until(until)))
            .await
            .map(drop)
    }

    /// The login of a token.
    pub async fn login(&self, token: &LoginToken) -> Result<Option<Login>, Fault> {
        self.get_value(&keys::login(&token.hash())).await
    }

    pub async fn delete_login(&self, token: &LoginToken) -> Result<(), Fault> {
        self.write(Write::delete(keys::login(&token.hash()))).await.map(drop)
    }
}
