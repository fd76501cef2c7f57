//! What a tester saw, as plain data. The readers fill these types, which know nothing of diagnosis.
//!
//! A column holds test `k` in bit `k % 64` of word `k / 64`, and zeros after the last test.

use foldhash::HashMap;

use crate::fault::FaultModel;

/// The tests of one circuit, from [`read_log`](crate::read_log) or [`inject`](crate::inject).
///
/// Flip-flops are cut as in full scan: the state of `q` is an input, and `q/D` an output.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Log {
    pub(crate) tests: usize,
    pub(crate) is_pass_fail: bool,
    /// A column per scan input, unless the log has none.
    pub(crate) inputs: Option<Vec<Column>>,
    /// A column per scan output. In a pass/fail log, a one is a failure.
    pub(crate) outputs: Vec<Column>,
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

    pub fn get(&self, test: usize) -> Option<bool> {
        let bit = |words: &[u64]| words[test / 64] >> (test % 64) & 1 == 1;
        bit(&self.known).then(|| bit(&self.ones))
    }
}

impl Log {
    /// The names of the columns: the inputs, if the log has them, and then the outputs.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.all_columns().map(|column| column.name.as_str())
    }

    /// Each test's cells, with `None` where nothing was observed. In a pass/fail log, `true` at an output is a failure.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Vec<Option<bool>>> {
        (0..self.tests).map(|test| self.all_columns().map(|column| column.get(test)).collect())
    }

    /// How many columns hold values. The rest hold verdicts.
    pub(crate) fn columns_of_values(&self) -> usize {
        self.all_columns().count() - if self.is_pass_fail { self.outputs.len() } else { 0 }
    }

    fn all_columns(&self) -> impl Iterator<Item = &Column> {
        self.inputs.iter().flatten().chain(&self.outputs)
    }
}

/// Which components each test ran through, and whether it failed. From [`read_spectrum`](crate::read_spectrum).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spectrum {
    pub(crate) tests: usize,
    pub(crate) components: Vec<Column>,
    pub(crate) failed: Vec<u64>,
}

/// False-negative rates by gate and output. From [`read_fnrs`](crate::read_fnrs).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FnrTable {
    pub(crate) file: String,
    /// For each fault model that the table names, or for none.
    pub(crate) rates: Vec<(Option<FaultModel>, RatesByName)>,
}

/// By gate and then by output, where `*` is "any output".
pub(crate) type RatesByName = HashMap<String, HashMap<String, f64>>;
