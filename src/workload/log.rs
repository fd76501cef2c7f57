//! What a tester saw, as plain data. The readers fill these types, which know nothing of diagnosis.
//!
//! A column holds test `k` in bit `k % 64` of word `k / 64`, and zeros after the last test.

use foldhash::HashMap;

use crate::fault::FaultModel;
use crate::stats::Notes;
use crate::table::text::counted;
use crate::table::{Cell, Ranked, Rows, Schema, Tabular};

/// The tests of one circuit, from [`read_log`](crate::read_log) or [`inject`](crate::inject).
///
/// Flip-flops are cut as in full scan: the state of `q` is an input, and `q/D` an output.
#[derive(Clone, Debug, Default)]
pub struct Log {
    pub(crate) tests: usize,
    pub(crate) is_pass_fail: bool,
    /// A column per scan input, unless the log has none.
    pub(crate) inputs: Option<Vec<Column>>,
    /// A column per scan output. In a pass/fail log, a one is a failure.
    pub(crate) outputs: Vec<Column>,
    /// Of a go/no-go log, the failing tests. Its `outputs` then tell only where they were compared.
    pub(crate) verdicts: Option<Column>,
    /// Whether it is a scenario of the DX Competition.
    pub(crate) is_scenario: bool,
    /// The failing bits that its patterns do not compare, and that are left out.
    pub(crate) uncompared: usize,
    /// The same log with its patterns counted from 0 or from 1, where that would be another and the user chose none.
    pub(crate) recounted: Vec<(u64, Log)>,
    /// What its reader had to remark.
    pub(crate) warnings: Vec<String>,
    /// What the simulation that made it assumed, if it comes from `inject`.
    pub(crate) notes: Notes,
}

impl Eq for Log {}

/// Two are equal if their tests are, whichever file they came from.
impl PartialEq for Log {
    fn eq(&self, other: &Self) -> bool {
        (self.tests, self.is_pass_fail, &self.verdicts) == (other.tests, other.is_pass_fail, &other.verdicts)
            && (&self.inputs, &self.outputs) == (&other.inputs, &other.outputs)
    }
}

/// The patterns that a tester ran, apart from its log. From [`read_tests`](crate::read_tests).
#[derive(Clone, Debug)]
pub struct Tests {
    pub(crate) file: String,
    pub(crate) count: usize,
    /// The number that the file gives each pattern, if it gives any. A log names patterns by these.
    pub(crate) numbers: Option<Vec<u64>>,
    /// A column per scan input, which is not known where it is `x`.
    pub(crate) inputs: Vec<Column>,
    /// A column per scan output, which is known where the tester compares it.
    pub(crate) compared: Vec<Column>,
    /// What else a fail list may call the outputs.
    pub(crate) aliases: HashMap<String, usize>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    pub name: String,
    pub ones: Vec<u64>,
    pub known: Vec<u64>,
}

impl Column {
    pub fn unknown(name: &str, tests: usize) -> Column {
        Column { name: name.to_owned(), ones: vec![0; tests.div_ceil(64)], known: vec![0; tests.div_ceil(64)] }
    }

    /// A column that is known in every test. Bits after the last test are dropped.
    pub fn full(name: &str, mut ones: Vec<u64>, tests: usize) -> Column {
        let known: Vec<u64> = (0..tests).step_by(64).map(|first| !0 >> (64 - (tests - first).min(64))).collect();
        ones.resize(known.len(), 0);
        ones.iter_mut().zip(&known).for_each(|(word, known)| *word &= known);
        Column { name: name.to_owned(), ones, known }
    }

    pub fn set(&mut self, test: usize, value: Option<bool>) {
        let bit = 1 << (test % 64);
        for (words, is_set) in [(&mut self.ones, value == Some(true)), (&mut self.known, value.is_some())] {
            words[test / 64] = words[test / 64] & !bit | if is_set { bit } else { 0 };
        }
    }

    /// Drops the tests after the first so many.
    pub fn truncate(&mut self, tests: usize) {
        let kept = |words: &mut Vec<u64>| Column::full("", std::mem::take(words), tests).ones;
        (self.ones, self.known) = (kept(&mut self.ones), kept(&mut self.known));
    }

    pub fn get(&self, test: usize) -> Option<bool> {
        let bit = |words: &[u64]| words[test / 64] >> (test % 64) & 1 == 1;
        bit(&self.known).then(|| bit(&self.ones))
    }
}

impl Log {
    /// The names of the columns: the inputs, if the log has them, and then the outputs or a go/no-go log's `result`.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.all_columns().map(|column| column.name.as_str())
    }

    /// Each test's cells, with `None` where nothing was observed. In a pass/fail log, `true` at an output is a failure.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Vec<Option<bool>>> {
        (0..self.tests).map(|test| self.all_columns().map(|column| column.get(test)).collect())
    }

    /// How many columns hold values. The rest hold verdicts.
    pub fn columns_of_values(&self) -> usize {
        if self.is_pass_fail { self.inputs.iter().flatten().count() } else { self.all_columns().count() }
    }

    fn all_columns(&self) -> impl Iterator<Item = &Column> {
        self.inputs.iter().flatten().chain(self.verdicts.as_ref().map_or(&self.outputs[..], std::slice::from_ref))
    }
}

/// A row for each test. As CSV, [`read_log`](crate::read_log) reads it back.
impl Tabular for Log {
    fn schema(&self) -> Schema {
        Schema::NETS
    }

    fn column_names(&self) -> Vec<&str> {
        self.columns().collect()
    }

    fn cells(&self) -> Rows<'_> {
        let verdicts_from = self.columns_of_values();
        let cell = move |(at, bit): (usize, Option<bool>)| match bit {
            None => Cell::Empty,
            Some(fails) if at >= verdicts_from => Cell::from(if fails { "fail" } else { "pass" }),
            Some(bit) => Cell::Count(bit.into()),
        };
        Box::new(self.rows().map(move |row| row.into_iter().enumerate().map(cell).collect()))
    }

    fn ranked(&self) -> Ranked<'_> {
        Ranked::new(Schema::NETS, self.tests, self.cells())
    }

    fn summary(&self) -> String {
        counted(self.tests, "test")
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}

/// Which components each test ran through, and whether it failed. From [`read_spectrum`](crate::read_spectrum).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spectrum {
    /// For the summary of its diagnosis.
    pub(crate) name: String,
    pub(crate) tests: usize,
    pub(crate) components: Vec<Column>,
    pub(crate) failed: Vec<u64>,
}

impl Spectrum {
    /// From each component's name and the tests that ran through it, and the tests that failed.
    ///
    /// Test `k` is bit `k % 64` of word `k / 64`. Words that are missing count as 0, and bits after the last test are
    /// dropped.
    pub fn from_words(
        tests: usize,
        components: impl IntoIterator<Item = (String, Vec<u64>)>,
        failed: Vec<u64>,
    ) -> Self {
        let components = components.into_iter().map(|(name, ones)| Column::full(&name, ones, tests)).collect();
        Spectrum { name: "spectrum".to_owned(), tests, components, failed: Column::full("", failed, tests).ones }
    }
}

/// False-negative rates by gate and output. From [`read_fnrs`](crate::read_fnrs).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FnrTable {
    pub(crate) file: String,
    /// For each fault model that the table names, or for none.
    pub(crate) rates: Vec<(Option<FaultModel>, RatesByName)>,
    /// What its column `method` says first, if it has one.
    pub(crate) method: String,
    /// The number of vectors that its widest confidence interval stands for; infinite without intervals.
    pub(crate) sample: f64,
}

/// By gate and then by output, where `*` is "any output".
pub(crate) type RatesByName = HashMap<String, HashMap<String, Rate>>;

/// One minus an FNR, and the interval that it lies in. Without one, both ends are the value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rate {
    pub epp: f64,
    pub lower: f64,
    pub upper: f64,
    /// Whether the interval is one of confidence. Otherwise any value in it is as likely as `epp`.
    pub is_sampled: bool,
}
