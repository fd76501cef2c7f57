//! The one error type of the crate, and the warnings that readers leave on a netlist.

use std::fmt;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read or written.
    Io,
    /// A file, a netlist or a name in it is not valid.
    Input,
    /// An option is out of range or does not go with another.
    Options,
    /// A budget or a stated limit was reached.
    Limit,
    /// The caller stopped the run.
    Cancelled,
    /// A checkpoint belongs to another call, or to a later errprop.
    Checkpoint,
}

/// A place in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file's name as the caller gave it.
    pub file: String,
    /// The line, counted from 1.
    pub line: usize,
    /// The column in characters, counted from 1.
    pub column: usize,
    excerpt: String,
    caret: usize,
}

impl Location {
    /// The place at byte `offset` of `text`.
    pub(crate) fn in_text(file: &str, text: &str, offset: usize) -> Self {
        const CONTEXT: usize = 60;
        let mut offset = offset.min(text.len());
        while !text.is_char_boundary(offset) {
            offset -= 1;
        }
        let (before, after) = text.split_at(offset);
        let head = &before[before.rfind('\n').map_or(0, |at| at + 1)..];
        let column = head.chars().count();
        let caret = column.min(CONTEXT);
        let tail = after.chars().take_while(|&c| c != '\n').take(CONTEXT);
        let shown = head.chars().skip(column - caret).chain(tail);
        Location {
            file: file.to_owned(),
            line: before.bytes().filter(|&byte| byte == b'\n').count() + 1,
            column: column + 1,
            excerpt: shown.map(|c| if c.is_control() { ' ' } else { c }).collect(),
            caret,
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// A change of a setting that may help. The command line and Python each spell it in their own way.
///
/// Settings go by their names in Python, such as `max_faults`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Remedy {
    Raise(&'static str),
    Lower(&'static str),
    LeaveOut(&'static str),
    /// A setting, and the value to give it.
    Use(&'static str, &'static str),
    /// A setting, and what to do with it, as in "choose one".
    With(&'static str, &'static str),
}

/// How a front end spells a setting, perhaps with its value.
pub type Spelling = fn(&str, Option<&str>) -> String;

/// A setting as the command line spells it.
pub fn flag(setting: &str, value: Option<&str>) -> String {
    let flag = format!("--{}", setting.replace('_', "-"));
    value.map_or(flag.clone(), |value| format!("{flag} {value}"))
}

/// A cause, and then its remedies as alternatives.
fn advised(cause: &str, remedies: &[Remedy], spell: Spelling) -> String {
    let advice = remedies.iter().map(|remedy| match *remedy {
        Remedy::Raise(setting) => format!("raise {}", spell(setting, None)),
        Remedy::Lower(setting) => format!("lower {}", spell(setting, None)),
        Remedy::LeaveOut(setting) => format!("leave out {}", spell(setting, None)),
        Remedy::Use(setting, value) => format!("use {}", spell(setting, Some(value))),
        Remedy::With(setting, action) => format!("{action} with {}", spell(setting, None)),
    });
    let separator = match remedies {
        [] => "",
        _ if cause.ends_with('?') => " If not, ",
        _ => "; ",
    };
    format!("{cause}{separator}{}", advice.collect::<Vec<_>>().join(", or "))
}

/// Why a call failed. It prints as `file:line:column: cause`, followed by the line at fault.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    location: Option<Box<Location>>,
    remedies: Vec<Remedy>,
    /// The setting whose contents are at fault, if the library never saw the file that they came from.
    subject: Option<&'static str>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Error { kind, message: message.into(), location: None, remedies: Vec::new(), subject: None }
    }

    /// An error of kind [`ErrorKind::Input`].
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// An error of kind [`ErrorKind::Options`].
    pub fn options(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Options, message)
    }

    /// An error of kind [`ErrorKind::Limit`].
    pub fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    /// An error of kind [`ErrorKind::Cancelled`].
    pub fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "the run was cancelled")
    }

    /// The failure to read or write a file.
    pub fn io(path: &std::path::Path, cause: &std::io::Error) -> Self {
        Self::new(ErrorKind::Io, format!("{}: {cause}", path.display()))
    }

    pub(crate) fn at(mut self, location: Location) -> Self {
        self.location = Some(Box::new(location));
        self
    }

    /// Says what the fault is a part of.
    pub(crate) fn within(self, context: impl fmt::Display) -> Self {
        Error { message: format!("{context}: {}", self.message), ..self }
    }

    /// With a way out that is no setting.
    pub(crate) fn advising(self, advice: &str) -> Self {
        Error { message: format!("{}; {advice}", self.message), ..self }
    }

    /// With one more way out.
    pub(crate) fn or(mut self, remedy: Remedy) -> Self {
        self.remedies.push(remedy);
        self
    }

    /// Blames the contents of a setting, so that a front end can name the file.
    pub(crate) fn about(self, setting: &'static str) -> Self {
        Error { subject: Some(setting), ..self }
    }

    /// Names the file that `file_of` gives for the setting at fault.
    pub fn in_file(self, file_of: impl Fn(&str) -> Option<String>) -> Self {
        match self.subject.and_then(file_of) {
            Some(file) => self.within(file),
            None => self,
        }
    }

    /// For a question that lacks a setting: `advice` takes the place of any remedy that needs it.
    pub(crate) fn instead_of(mut self, lacking: &str, advice: &str) -> Self {
        let needs_it = |remedy: &Remedy| matches!(remedy, Remedy::With(setting, _) if *setting == lacking);
        if self.remedies.iter().any(needs_it) {
            self.remedies.retain(|remedy| !needs_it(remedy));
            self.message = format!("{}; {advice}", self.message);
        }
        self
    }

    /// With the changes of settings that may help as part of the message, each as `spell` writes it.
    pub fn advised(&self, spell: Spelling) -> Self {
        Error { message: advised(&self.message, &self.remedies, spell), remedies: Vec::new(), ..self.clone() }
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The place at fault, if it is in a file.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(location) = &self.location else {
            return f.write_str(&self.message);
        };
        write!(f, "{location}: {}", self.message)?;
        let excerpt = location.excerpt.trim_end();
        if !excerpt.is_empty() {
            write!(f, "\n  | {excerpt}\n  | {:1$}^", "", location.caret)?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// Something in a file that was accepted, but that its author should know about.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What was found, and what was done about it.
    pub message: String,
    /// Where it was found.
    pub location: Option<Location>,
    pub(crate) remedies: Vec<Remedy>,
}

impl Warning {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Warning { message: message.into(), location: None, remedies: Vec::new() }
    }

    /// With one more way out.
    pub(crate) fn or(mut self, remedy: Remedy) -> Self {
        self.remedies.push(remedy);
        self
    }

    /// As text, with its remedies.
    pub fn advised(&self, spell: Spelling) -> String {
        Warning { message: advised(&self.message, &self.remedies, spell), ..self.clone() }.to_string()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.location {
            Some(location) => write!(f, "{location}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

/// `"; did you mean `x`?"` for the known name nearest to `name`, or nothing if none is known.
pub(crate) fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    // Edit distance is quadratic, and names come from files.
    let folded = |text: &str| text.chars().take(64).collect::<String>().to_lowercase();
    let wanted = folded(name);
    let nearest = known.into_iter().min_by_key(|known| strsim::osa_distance(&wanted, &folded(known)));
    nearest.map_or_else(String::new, |nearest| format!("; did you mean `{nearest}`?"))
}

/// The first few of `names`, quoted.
pub(crate) fn listed(names: impl IntoIterator<Item = impl fmt::Display>) -> String {
    const SHOWN: usize = 8;
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(SHOWN).map(|name| format!("`{name}`")).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
