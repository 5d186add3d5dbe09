//! Finds the ends of request heads in the bytes of an HTTP/1 connection.

/// Counts empty lines. Each head ends with one, and a body may have more, so the count is never
/// below the number of heads.
#[derive(Clone, Copy, Default)]
pub(super) struct HeadCounter {
    empty_lines: u64,
    line_has_text: bool,
    is_after_empty_line: bool,
}

impl HeadCounter {
    pub fn read(&mut self, bytes: &[u8]) {
        let mut rest = bytes;
        while let Some(end) = memchr::memchr(b'\n', rest) {
            self.read_within_line(&rest[..end]);
            self.is_after_empty_line = !self.line_has_text;
            self.empty_lines += u64::from(self.is_after_empty_line);
            self.line_has_text = false;
            rest = &rest[end + 1..];
        }
        self.read_within_line(rest);
    }

    fn read_within_line(&mut self, part: &[u8]) {
        if !part.is_empty() {
            self.is_after_empty_line = false;
            self.line_has_text |= part != b"\r";
        }
    }

    /// Whether it is certain that nothing has come after the head of request number `number`.
    pub fn is_at_end_of_head(self, number: u64) -> bool {
        self.is_after_empty_line && self.empty_lines == number
    }
}

#[cfg(test)]
mod tests {
    use super::HeadCounter;

    #[test]
    fn only_the_last_byte_of_a_head_is_its_end_wherever_the_reads_are_cut() {
        let first = "GET /a HTTP/1.1\r\nHost: a\r\n\r\n";
        let bytes = format!("{first}GET /b HTTP/1.1\nHost: a\n\n").into_bytes();
        for end in 0..=bytes.len() {
            for cut in 0..=end {
                let mut counter = HeadCounter::default();
                counter.read(&bytes[..cut]);
                counter.read(&bytes[cut..end]);
                assert_eq!(counter.is_at_end_of_head(1), end == first.len());
                assert_eq!(counter.is_at_end_of_head(2), end == bytes.len());
            }
        }
    }
}
