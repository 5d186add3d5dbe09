//! The layout of a user's home folder.

/// Where programs keep their data, relative to the home folder.
pub(crate) const DATA_FOLDER: &str = if cfg!(target_os = "macos") {
    "Library/Application Support"
} else if cfg!(windows) {
    r"AppData\Local"
} else {
    ".local/share"
};
