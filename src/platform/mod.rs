//! Every call that differs between operating systems. The rest of the crate names neither
//! `std::os` nor `rustix`, so a port starts and ends in this folder.

pub(crate) mod flush;
#[cfg(feature = "server")]
pub(crate) mod folders;
pub(crate) mod held_files;
#[cfg(feature = "server")]
pub(crate) mod home;
#[cfg(feature = "server")]
pub(crate) mod identity;
pub(crate) mod links;
pub(crate) mod locks;
pub(crate) mod modes;
pub(crate) mod names;
pub(crate) mod paths;
#[cfg(feature = "server")]
pub(crate) mod priority;
#[cfg(feature = "server")]
pub(crate) mod process;
pub(crate) mod reads;
#[cfg(feature = "server")]
pub(crate) mod signals;
#[cfg(feature = "server")]
pub(crate) mod sockets;
