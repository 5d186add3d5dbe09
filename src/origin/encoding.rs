//! Compression, of a whole response or of a stream.

use crate::error::{Error, ErrorKind, Result};
use flate2::write::GzEncoder;
use std::io::{self, Write};

/// From this size on, the first caller's wait matters more than the last few percent.
const LARGE_BYTES: usize = 1 << 20;
const MAX_STRONGEST_BYTES: u64 = 16 << 20;
const BROTLI_BUFFER_BYTES: usize = 16 << 10;
const BROTLI_WINDOW_BITS: u32 = 20;
/// 8 MiB, the most that RFC 9659 lets a server ask of a browser.
const STRONG_ZSTD_WINDOW_BITS: u32 = 23;

/// An HTTP content coding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Encoding {
    Identity,
    Gzip,
    Brotli,
    Zstd,
}

/// How hard to compress a stream.
#[derive(Clone, Copy)]
pub(super) enum Effort {
    /// For one reader: little time, and about a megabyte of memory.
    Light,
    /// For a stream that is kept. It also finds what a file shares with those before it.
    Strong,
    /// Like `Strong`, and some 5% smaller, at half the speed.
    Strongest,
}

impl Effort {
    /// For a stream of that size which is kept. Its first reader waits for the compression.
    pub fn to_keep(plain_bytes: u64) -> Self {
        if plain_bytes <= MAX_STRONGEST_BYTES {
            Self::Strongest
        } else {
            Self::Strong
        }
    }
}

fn failed(cause: io::Error) -> Error {
    Error::new(ErrorKind::Io, "cannot compress an answer").because(cause)
}

impl Encoding {
    /// As `Content-Encoding` has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Identity => "identity",
            Self::Gzip => "gzip",
            Self::Brotli => "br",
            Self::Zstd => "zstd",
        }
    }

    /// The compression level for a response of that size, which is made once and then cached.
    fn level_for(self, size: usize) -> u32 {
        match self {
            Self::Zstd if size >= LARGE_BYTES => 1,
            _ if size >= LARGE_BYTES => 2,
            Self::Gzip => 9,
            _ => 6,
        }
    }

    /// Compresses a whole response.
    pub fn encode(self, plain: Vec<u8>) -> Result<Vec<u8>> {
        let level = self.level_for(plain.len());
        match self {
            Self::Identity => Ok(plain),
            // Told the size, zstd takes a window that is no larger.
            Self::Zstd => zstd::bulk::compress(&plain, level as i32).map_err(failed),
            Self::Gzip | Self::Brotli => {
                let mut encoder = Encoder::new(self, level)?;
                let mut encoded = encoder.push(&plain)?;
                encoded.extend(encoder.finish()?);
                Ok(encoded)
            }
        }
    }
}

/// Compresses a stream, piece by piece.
pub(super) enum Encoder {
    Identity,
    Gzip(Box<GzEncoder<Vec<u8>>>),
    Brotli(Box<brotli::CompressorWriter<Vec<u8>>>),
    Zstd(zstd::Encoder<'static, Vec<u8>>),
}

impl Encoder {
    pub fn for_stream(encoding: Encoding, effort: Effort) -> Result<Self> {
        let level = match (effort, encoding) {
            (Effort::Light, _) => 1,
            (Effort::Strong, _) => 3,
            (Effort::Strongest, Encoding::Brotli) => 4,
            (Effort::Strongest, _) => 6,
        };
        let mut encoder = Self::new(encoding, level)?;
        if matches!(effort, Effort::Strong | Effort::Strongest)
            && let Self::Zstd(zstd) = &mut encoder
        {
            zstd.window_log(STRONG_ZSTD_WINDOW_BITS).map_err(failed)?;
            zstd.long_distance_matching(true).map_err(failed)?;
        }
        Ok(encoder)
    }

    fn new(encoding: Encoding, level: u32) -> Result<Self> {
        let output = Vec::new();
        match encoding {
            Encoding::Identity => Ok(Self::Identity),
            Encoding::Gzip => {
                let encoder = GzEncoder::new(output, flate2::Compression::new(level));
                Ok(Self::Gzip(Box::new(encoder)))
            }
            Encoding::Brotli => {
                let encoder = brotli::CompressorWriter::new(
                    output,
                    BROTLI_BUFFER_BYTES,
                    level,
                    BROTLI_WINDOW_BITS,
                );
                Ok(Self::Brotli(Box::new(encoder)))
            }
            Encoding::Zstd => {
                let encoder = zstd::Encoder::new(output, level as i32).map_err(failed)?;
                Ok(Self::Zstd(encoder))
            }
        }
    }

    /// Takes more input, and gives the output that is ready.
    pub fn push(&mut self, plain: &[u8]) -> Result<Vec<u8>> {
        let ready = match self {
            Self::Identity => return Ok(plain.to_vec()),
            Self::Gzip(encoder) => {
                encoder.write_all(plain).map_err(failed)?;
                encoder.get_mut()
            }
            Self::Brotli(encoder) => {
                encoder.write_all(plain).map_err(failed)?;
                encoder.get_mut()
            }
            Self::Zstd(encoder) => {
                encoder.write_all(plain).map_err(failed)?;
                encoder.get_mut()
            }
        };
        Ok(std::mem::take(ready))
    }

    /// Gives the rest of the output.
    pub fn finish(self) -> Result<Vec<u8>> {
        match self {
            Self::Identity => Ok(Vec::new()),
            Self::Gzip(encoder) => encoder.finish().map_err(failed),
            Self::Brotli(encoder) => Ok(encoder.into_inner()),
            Self::Zstd(encoder) => encoder.finish().map_err(failed),
        }
    }
}
