//! Options of sockets, and the limit on open files.

#[cfg(unix)]
use rustix::process::{Resource, getrlimit, setrlimit};
use socket2::SockRef;
use std::io;
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

/// Sets how many connections may wait to be accepted.
pub(crate) fn set_backlog(listener: &TcpListener, connections: i32) -> io::Result<()> {
    SockRef::from(listener).listen(connections)
}

/// Has the listener's connections closed when their peer takes no data for `timeout`.
#[cfg(target_os = "linux")]
pub(crate) fn set_stalled_reader_timeout(
    listener: &TcpListener,
    timeout: Duration,
) -> io::Result<()> {
    let milliseconds = u32::try_from(timeout.as_millis()).unwrap_or(u32::MAX);
    rustix::net::sockopt::set_tcp_user_timeout(listener, milliseconds)?;
    Ok(())
}

/// Other systems have no such option.
#[cfg(not(target_os = "linux"))]
pub(crate) fn set_stalled_reader_timeout(
    _listener: &TcpListener,
    _timeout: Duration,
) -> io::Result<()> {
    Ok(())
}

/// While it is corked, a connection sends only full packets. Uncorking sends the rest.
#[cfg(target_os = "linux")]
pub(crate) fn set_corked(connection: &TcpStream, is_corked: bool) -> io::Result<()> {
    Ok(rustix::net::sockopt::set_tcp_cork(connection, is_corked)?)
}

/// Other systems send each write at once.
#[cfg(not(target_os = "linux"))]
pub(crate) fn set_corked(_connection: &TcpStream, _is_corked: bool) -> io::Result<()> {
    Ok(())
}

pub(crate) fn set_send_buffer_size(connection: SockRef, bytes: usize) -> io::Result<()> {
    connection.set_send_buffer_size(bytes)
}

/// A second handle of a connection, which takes another open file.
pub(crate) fn duplicate(connection: SockRef) -> io::Result<TcpStream> {
    Ok(connection.try_clone()?.into())
}

/// How many files and sockets this process may have open; `None` if there is no limit.
#[cfg(unix)]
pub(crate) fn open_file_limit() -> Option<u64> {
    getrlimit(Resource::Nofile).current
}

#[cfg(windows)]
pub(crate) fn open_file_limit() -> Option<u64> {
    None
}

/// Raises that limit as far as the process may. Only a program does this, and never the library.
#[cfg(unix)]
pub(crate) fn raise_open_file_limit() -> io::Result<()> {
    let mut limit = getrlimit(Resource::Nofile);
    limit.current = limit.maximum;
    Ok(setrlimit(Resource::Nofile, limit)?)
}

#[cfg(windows)]
pub(crate) fn raise_open_file_limit() -> io::Result<()> {
    Ok(())
}
