//! What a server reads from its own index, from git and from an identity provider.

use crate::{access, git, index};

/// A stored value, a file's name, a list of refs, git's complaint, a key set and a token's claims.
pub fn records(bytes: &[u8]) {
    index::fuzz::stored_value(bytes);
    access::fuzz::provider_answers(bytes);

    let text = String::from_utf8_lossy(bytes);
    index::fuzz::file_name(&text);
    git::fuzz::output(&text);
}
