//! The value of the cookie that keeps a reader signed in.
//!
//! It is `1.CLAIMS.SIGNATURE`: a version, JSON in base64, and an HMAC-SHA256. The server keeps no
//! list of sessions, so replicas that share a secret accept each other's. It is no JWT, so that
//! nothing can take it for a bearer token.

use super::caller::{Caller, Identity};
use crate::config::Users;
use crate::digest::digest;
use crate::error::{Error, ErrorKind, Result};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};
use quick_cache::sync::Cache;
use serde::{Deserialize, Serialize};
use sha2::Sha256;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

const VERSION: &str = "1";

/// Browsers drop a cookie whose name and value pass 4,096 bytes. This leaves room for the name.
const MAX_VALUE_BYTES: usize = 4000;

/// A cookie in use is replaced this many times in its lifetime.
const RENEWALS_IN_A_LIFETIME: u64 = 10;

const MAX_REMEMBERED: usize = 20_000;
const ID_BYTES: usize = 6;

type Key = [u8; 32];

/// Where a cookie holds. Anywhere else, its signature is wrong.
#[derive(Clone, Copy)]
pub(crate) struct Audience<'a> {
    /// The site's name.
    pub site: &'a str,
    /// Without its port, which browsers ignore for cookies too.
    pub host: &'a str,
    /// Stands for the site's identity provider, if it has one. Holders who bring their own groups
    /// have them from there, so their sessions end when it changes.
    pub provider: &'a [u8],
}

/// Whom a cookie signs in.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Holder {
    pub name: String,
    /// `None` for one of the site's users. Such a session has the user's groups at each request,
    /// and ends with the password. Anyone else brings their groups, which must fit into the cookie.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub groups: Option<Vec<String>>,
    /// No renewal makes the session last past this time, in seconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ends: Option<u64>,
}

#[derive(Serialize, Deserialize)]
struct Claims {
    #[serde(flatten)]
    holder: Holder,
    /// Seconds since 1970. The lifetime is not stored, so a shorter one applies to all at once.
    issued: u64,
}

/// A cookie to hand to a browser.
pub(crate) struct NewCookie {
    pub value: String,
    pub seconds: u64,
}

/// A cookie that was found to be right.
pub(crate) struct CookieSession {
    pub caller: Caller,
    /// Tells this cookie from others. It is no secret.
    pub id: String,
    /// Seconds since 1970.
    pub expires: u64,
    claims: Claims,
    key: Key,
}

/// Issues, checks and renews session cookies, for all sites of a server.
pub(crate) struct SessionCookies {
    secret: Key,
    lifetime_seconds: u64,
    /// By a digest of the cookie, its audience and the users that it was checked against.
    remembered: Cache<Key, Arc<CookieSession>>,
}

impl SessionCookies {
    pub(super) fn new(server_secret: &[u8], lifetime: Duration) -> Self {
        Self {
            secret: digest([b"branchline-cookie", server_secret]),
            lifetime_seconds: lifetime.as_secs(),
            remembered: Cache::new(MAX_REMEMBERED),
        }
    }

    /// Begins a session. Only call it for a holder who has proved who they are.
    pub fn issue(&self, holder: Holder, audience: Audience, users: &Users) -> Result<NewCookie> {
        let Some(key) = self.key_for(&holder, audience, users) else {
            let message = "this site has no such user";
            return Err(Error::new(ErrorKind::Unauthenticated, message));
        };
        self.seal(holder, &key, now())
    }

    /// `None` for a cookie that has run out, is for another audience, or is not ours at all.
    pub fn open(
        &self,
        value: &[u8],
        audience: Audience,
        users: &Users,
    ) -> Option<Arc<CookieSession>> {
        let site = audience.site.as_bytes();
        let host = audience.host.as_bytes();
        let lookup = digest([&users.digest[..], site, host, audience.provider, value]);
        let session = match self.remembered.get(&lookup) {
            Some(session) => session,
            None => {
                let session = Arc::new(self.verify(value, audience, users)?);
                self.remembered.insert(lookup, session.clone());
                session
            }
        };
        (now() < session.expires).then_some(session)
    }

    /// A cookie that lasts longer than this one; `None` while it is too early for that.
    pub fn renew(&self, session: &CookieSession) -> Result<Option<NewCookie>> {
        self.renew_at(session, now())
    }

    fn renew_at(&self, session: &CookieSession, time: u64) -> Result<Option<NewCookie>> {
        let Claims { holder, issued } = &session.claims;
        let age = time.saturating_sub(*issued);
        let is_due = age >= self.lifetime_seconds.div_ceil(RENEWALS_IN_A_LIFETIME);
        if !is_due || self.expiry(holder, time) <= session.expires {
            return Ok(None);
        }
        self.seal(holder.clone(), &session.key, time).map(Some)
    }

    fn expiry(&self, holder: &Holder, issued: u64) -> u64 {
        let if_unused = issued.saturating_add(self.lifetime_seconds);
        if_unused.min(holder.ends.unwrap_or(u64::MAX))
    }

    /// `None` if the holder should be one of the users, and is not.
    fn key_for(&self, holder: &Holder, audience: Audience, users: &Users) -> Option<Key> {
        let vouched_by: &[u8] = match holder.groups {
            Some(_) => audience.provider,
            None => &users.by_name.get(&holder.name)?.password_digest,
        };
        let site = audience.site.as_bytes();
        let host = audience.host.as_bytes();
        Some(digest([&self.secret[..], site, host, vouched_by]))
    }

    fn seal(&self, holder: Holder, key: &Key, issued: u64) -> Result<NewCookie> {
        let seconds = self.expiry(&holder, issued).saturating_sub(issued);
        let json = serde_json::to_vec(&Claims { holder, issued }).map_err(cannot_issue)?;
        let signed_part = format!("{VERSION}.{}", URL_SAFE_NO_PAD.encode(json));
        let signature = mac_of(&signed_part, key)?.finalize().into_bytes();
        let value = format!("{signed_part}.{}", URL_SAFE_NO_PAD.encode(signature));
        if value.len() > MAX_VALUE_BYTES {
            let message = "this account's name and groups are too long for a cookie";
            let hint = "ask the site's operator to have fewer groups sent for it";
            return Err(Error::new(ErrorKind::Invalid, message).with_hint(hint));
        }
        Ok(NewCookie { value, seconds })
    }

    fn verify(&self, value: &[u8], audience: Audience, users: &Users) -> Option<CookieSession> {
        let (signed_part, signature) = str::from_utf8(value).ok()?.rsplit_once('.')?;
        let (VERSION, encoded) = signed_part.split_once('.')? else {
            return None;
        };
        // The key depends on the holder, so the claims are read before the signature is checked.
        let json = URL_SAFE_NO_PAD.decode(encoded).ok()?;
        let claims: Claims = serde_json::from_slice(&json).ok()?;
        let holder = &claims.holder;
        // An unknown name is checked too, against a key that signs nothing. Otherwise the time that
        // this takes would tell which names are users'.
        let holders_key = self.key_for(holder, audience, users);
        let key = holders_key.unwrap_or_else(|| digest([&self.secret; 3]));
        let signature = URL_SAFE_NO_PAD.decode(signature).ok()?;
        let mac = mac_of(signed_part, &key).ok()?;
        mac.verify_slice(&signature).ok()?;

        let groups = match &holder.groups {
            Some(groups) => groups,
            None => &users.by_name.get(&holder.name)?.groups,
        };
        let expires = self.expiry(holder, claims.issued);
        let identity = Identity {
            name: holder.name.clone(),
            groups: groups.clone(),
            expires: Some(SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(expires))?),
        };
        Some(CookieSession {
            caller: Caller::signed_in(identity),
            id: URL_SAFE_NO_PAD.encode(&digest([value])[..ID_BYTES]),
            expires,
            claims,
            key,
        })
    }
}

fn mac_of(signed_part: &str, key: &Key) -> Result<Hmac<Sha256>> {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).map_err(cannot_issue)?;
    mac.update(signed_part.as_bytes());
    Ok(mac)
}

fn cannot_issue(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::new(ErrorKind::Io, "cannot make a session cookie").because(cause)
}

/// Seconds since 1970. Under a clock that is set before that, every session has run out.
fn now() -> u64 {
    let elapsed = SystemTime::UNIX_EPOCH.elapsed();
    elapsed.map_or(u64::MAX, |elapsed| elapsed.as_secs())
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIFETIME: u64 = 1000;
    const HERE: Audience = Audience {
        site: "acme/docs",
        host: "docs.example.com",
        provider: b"id.example.com",
    };

    fn cookies() -> SessionCookies {
        SessionCookies::new(b"secret", Duration::from_secs(LIFETIME))
    }

    fn guest(groups: Vec<String>, ends: Option<u64>) -> Holder {
        Holder {
            name: "ada@example.com".into(),
            groups: Some(groups),
            ends,
        }
    }

    fn open(value: &str, audience: Audience) -> Option<Arc<CookieSession>> {
        cookies().open(value.as_bytes(), audience, &Users::default())
    }

    fn issue(holder: Holder) -> Result<NewCookie> {
        cookies().issue(holder, HERE, &Users::default())
    }

    #[test]
    fn a_holder_who_is_no_user_keeps_their_groups_at_one_audience() {
        let value = issue(guest(vec!["staff".into()], None)).unwrap().value;
        let session = open(&value, HERE).unwrap();
        assert_eq!(session.caller.name(), Some("ada@example.com"));
        assert_eq!(session.caller.groups(), ["staff"]);

        let site = "acme/blog";
        assert!(open(&value, Audience { site, ..HERE }).is_none());
        let host = "blog.example.com";
        assert!(open(&value, Audience { host, ..HERE }).is_none());
    }

    #[test]
    fn a_cookie_with_any_sign_changed_or_cut_off_is_refused() {
        let value = issue(guest(vec!["staff".into()], None)).unwrap().value;
        for index in 0..value.len() {
            let other_sign = if &value[index..=index] == "A" {
                "Q"
            } else {
                "A"
            };
            let mut changed = value.clone();
            changed.replace_range(index..=index, other_sign);
            assert!(open(&changed, HERE).is_none(), "{changed}");
            assert!(open(&value[..index], HERE).is_none(), "{index}");
        }
    }

    #[test]
    fn renewal_begins_after_a_tenth_of_the_lifetime_and_stops_at_the_end() {
        let ends = now() + LIFETIME + 300;
        let value = issue(guest(Vec::new(), Some(ends))).unwrap().value;
        let session = open(&value, HERE).unwrap();
        let issued = session.claims.issued;
        let renewed_at = |time| cookies().renew_at(&session, time).unwrap();

        assert!(renewed_at(issued + 99).is_none());
        assert_eq!(renewed_at(issued + 100).unwrap().seconds, LIFETIME);
        let last = renewed_at(ends - 400).unwrap();
        assert_eq!(last.seconds, 400);
        let last = open(&last.value, HERE).unwrap();
        assert!(cookies().renew_at(&last, ends - 1).unwrap().is_none());
    }

    #[test]
    fn a_cookie_that_has_run_out_is_refused() {
        let value = issue(guest(Vec::new(), Some(now()))).unwrap().value;
        assert!(open(&value, HERE).is_none());
    }

    #[test]
    fn groups_that_no_browser_would_keep_are_an_error() {
        let groups = (0..200).map(|number| format!("{number:036}")).collect();
        let error = issue(guest(groups, None)).err().unwrap();
        assert!(error.message().contains("too long for a cookie"));
    }
}
