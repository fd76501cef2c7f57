//! The words of a stream, through a buffer that grows only for a word that is longer.

use std::io::{ErrorKind, Read};
use std::ops::Range;

use crate::error::{Error, Location, Result};
use crate::formats::waveform::unreadable;

const BUFFER_BYTES: usize = 1 << 16;
const MAX_STATEMENT_BYTES: usize = 1 << 25;

/// A word, by its offsets from the start of its statement.
pub(super) type Word = Range<usize>;

pub(super) struct Words<'a> {
    input: &'a mut dyn Read,
    file: &'a str,
    buffer: Vec<u8>,
    /// Places in the buffer: the start of the statement, which stays there; the next byte; the end of what is read.
    statement: usize,
    next: usize,
    end: usize,
    lines_dropped: usize,
    /// Whether the stream has ended in the middle of the last word.
    pub is_cut: bool,
}

impl<'a> Words<'a> {
    pub fn new(input: &'a mut dyn Read, file: &'a str) -> Self {
        Words {
            input,
            file,
            buffer: vec![0; BUFFER_BYTES],
            statement: 0,
            next: 0,
            end: 0,
            lines_dropped: 0,
            is_cut: false,
        }
    }

    /// The first word of a new statement. Earlier words are gone.
    #[inline]
    pub fn first(&mut self) -> Result<Option<Word>> {
        self.word(true)
    }

    /// One more word of the statement.
    #[inline]
    pub fn further(&mut self) -> Result<Option<Word>> {
        self.word(false)
    }

    #[inline(always)]
    fn word(&mut self, is_first: bool) -> Result<Option<Word>> {
        loop {
            let unread = &self.buffer[self.next..self.end];
            if let Some(blanks) = unread.iter().position(|&byte| byte > b' ') {
                self.next += blanks;
                break;
            }
            self.next = self.end;
            if !self.refill()? {
                return Ok(None);
            }
        }
        if is_first {
            self.statement = self.next;
        }
        let start = self.next - self.statement;
        loop {
            self.next += word_length(&self.buffer[self.next..self.end]);
            if self.next < self.end {
                break;
            }
            if !self.refill()? {
                self.is_cut = true;
                break;
            }
        }
        Ok(Some(start..self.next - self.statement))
    }

    #[inline]
    pub fn bytes(&self, word: &Word) -> &[u8] {
        &self.buffer[self.statement + word.start..self.statement + word.end]
    }

    pub fn text(&self, word: &Word) -> String {
        String::from_utf8_lossy(self.bytes(word)).into_owned()
    }

    /// Whether there was more to read.
    #[cold]
    fn refill(&mut self) -> Result<bool> {
        if self.end == self.buffer.len() {
            let dropped = self.statement;
            self.lines_dropped += self.buffer[..dropped].iter().filter(|&&byte| byte == b'\n').count();
            self.buffer.copy_within(dropped.., 0);
            (self.statement, self.next, self.end) = (0, self.next - dropped, self.end - dropped);
            if self.end >= MAX_STATEMENT_BYTES {
                let cause = format!("a statement is longer than the limit of {MAX_STATEMENT_BYTES} bytes");
                return Err(Error::limit(cause).at(self.location()));
            }
            self.buffer.resize(self.buffer.len().max(2 * self.end), 0);
        }
        loop {
            match self.input.read(&mut self.buffer[self.end..]) {
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(unreadable(self.file, &cause)),
                Ok(count) => {
                    self.end += count;
                    return Ok(count > 0);
                }
            }
        }
    }

    /// Where the statement starts.
    pub fn location(&self) -> Location {
        let offset = String::from_utf8_lossy(&self.buffer[..self.statement]).len();
        let mut location = Location::in_text(self.file, &String::from_utf8_lossy(&self.buffer[..self.end]), offset);
        location.line += self.lines_dropped;
        location
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        Error::input(cause).at(self.location())
    }

    /// Says that `word` stands where something else should.
    pub fn expected(&self, what: &str, word: Option<&Word>) -> Error {
        let hint = if self.is_cut { "; is the file truncated?" } else { "" };
        match word {
            Some(word) => self.error(format!("expected {what}, found `{:.60}`{hint}", self.text(word))),
            None => self.error(format!("expected {what}, found the end of the file; is it truncated?")),
        }
    }

    /// The words of the statement up to its `$end`.
    pub fn section(&mut self) -> Result<Vec<Word>> {
        let mut inside = Vec::new();
        loop {
            match self.further()? {
                Some(word) if self.bytes(&word) == b"$end" => return Ok(inside),
                Some(word) => inside.push(word),
                None => return Err(self.expected("`$end`", None)),
            }
        }
    }
}

/// The bytes before the first blank or control character, eight at a time.
#[inline(always)]
fn word_length(bytes: &[u8]) -> usize {
    const EACH: u64 = u64::from_le_bytes([1; 8]);
    let (chunks, rest) = bytes.as_chunks::<8>();
    for (index, &chunk) in chunks.iter().enumerate() {
        let chunk = u64::from_le_bytes(chunk);
        // The first byte below `!` borrows, and so gets a top bit that it did not have.
        let blanks = chunk.wrapping_sub(EACH * u64::from(b'!')) & !chunk & (EACH << 7);
        if blanks != 0 {
            return 8 * index + blanks.trailing_zeros() as usize / 8;
        }
    }
    8 * chunks.len() + rest.iter().take_while(|&&byte| byte > b' ').count()
}
