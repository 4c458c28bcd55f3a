//! Links and sessions of the dashboard.

use hookline_domain::{
    account::{Login, LoginKind, LoginToken},
    value::{KeyId, Moment},
};

use super::api_key::GrantForm;
use crate::{
    Fault,
    table::engine::{Item, Record, Table, Write, keys, stored_form},
};

stored_form! {
    struct LoginRecord for Login {
        kind: LoginKind,
        id: KeyId,
        key_hash: String,
        grant: GrantForm,
        is_portal: bool,
    }
}

impl Record for LoginRecord {
    type Value = Login;
    const FORMAT: u64 = 1;
}

impl Table {
    pub async fn put_login(
        &self,
        token: &LoginToken,
        login: &Login,
        until: Moment,
    ) -> Result<(), Fault> {
        self.write(Write::put(
            Item::of::<LoginRecord>(&keys::login(&token.hash()), login).until(until),
        ))
        .await
        .map(drop)
    }

    /// The login of a token.
    pub async fn login(&self, token: &LoginToken) -> Result<Option<Login>, Fault> {
        self.get_value::<LoginRecord>(&keys::login(&token.hash())).await
    }

    pub async fn delete_login(&self, token: &LoginToken) -> Result<(), Fault> {
        self.write(Write::delete(keys::login(&token.hash()))).await.map(drop)
    }
}
