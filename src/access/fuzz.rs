//! The parts of the fuzz targets that need this module's inner parsers.

use super::claims::Claims;
use super::session_cookie::SessionCookies;
use super::{Audience, GroupMapping, jwt, key_set};
use crate::config::Users;
use std::time::Duration;

/// Bytes that the server did not sign are no session.
pub(crate) fn credentials(bytes: &[u8]) {
    let cookies = SessionCookies::new(b"secret", Duration::from_secs(60));
    let audience = Audience {
        site: "site",
        host: "site.example",
        provider: b"provider",
    };
    assert!(cookies.open(bytes, audience, &Users::default()).is_none());
    let _may_be_refused = jwt::header_of(&String::from_utf8_lossy(bytes));
}

/// What an identity provider sends: its keys, and the claims of a token.
pub(crate) fn provider_answers(bytes: &[u8]) {
    let _may_be_refused = key_set::parse(bytes);
    let Ok(claims) = serde_json::from_slice::<Claims>(bytes) else {
        return;
    };
    claims.expiry();
    claims.display_name();
    let email_groups = ["a.example=staff".to_owned()];
    for claim in [None, Some("realm.access.roles")] {
        let mapping = GroupMapping::new(claim, &email_groups);
        let _may_be_refused = mapping.and_then(|mapping| mapping.groups_in(&claims));
    }
}
