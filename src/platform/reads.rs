//! Reading part of a file that many requests share, without moving its cursor.

use std::fs::File;
use std::io;

/// Fills `buffer` from `offset` on. It may wait for the disk.
#[cfg(unix)]
pub(crate) fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

/// Fills `buffer` from `offset` on. Windows does move the cursor, so all readers must use this.
#[cfg(windows)]
pub(crate) fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    use std::os::windows::fs::FileExt;
    let mut filled = 0;
    while filled < buffer.len() {
        match file.seek_read(&mut buffer[filled..], offset + filled as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => filled += count,
        }
    }
    Ok(())
}

/// Reads what the page cache holds from `offset` on, and returns how many bytes that was.
/// It returns 0 where a read would have to wait, or would fail; the caller then reads on a thread.
#[cfg(target_os = "linux")]
pub(crate) fn read_cached_at(file: &File, buffer: &mut [u8], offset: u64) -> usize {
    let buffers = &mut [io::IoSliceMut::new(buffer)];
    rustix::io::preadv2(file, buffers, offset, rustix::io::ReadWriteFlags::NOWAIT).unwrap_or(0)
}

/// This system cannot read without the risk of waiting, so the caller reads on a thread.
#[cfg(not(target_os = "linux"))]
pub(crate) fn read_cached_at(_file: &File, _buffer: &mut [u8], _offset: u64) -> usize {
    0
}
