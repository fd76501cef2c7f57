//! The numbers in an SDF file.

use super::sheet::Values;
use super::syntax::{Item, joined};
use super::{Corner, Reader};
use crate::source::Outcome;
use crate::stats::Assumed;
use crate::timing::{Femtoseconds, in_femtoseconds};

impl Reader<'_, '_> {
    /// They are for 01, 10, 0Z, Z1, 1Z and Z0, and then for changes to and from X. Up to three stand for all six.
    pub(super) fn values(&mut self, entry: &Item, items: &[&Item], is_increment: bool) -> Outcome<Values> {
        if !(1..=12).contains(&items.len()) {
            return self.refuse(entry, format!("expected 1 to 12 delays, found {}", items.len()));
        }
        let all = items.iter().map(|item| self.value(item)).collect::<Outcome<Vec<_>>>()?;
        let delays = match all[..] {
            [only] => [only; 6],
            [rise, fall] => [rise, fall, rise, rise, fall, fall],
            [rise, fall, off] => [rise, fall, off, rise, off, fall],
            _ => std::array::from_fn(|at| all.get(at).copied().flatten()),
        };
        if !is_increment && delays.iter().flatten().any(|&delay| delay < 0) {
            self.warn_once(entry, "negative", || "negative delays, such as this one, count as 0".to_owned());
        }
        Ok(Values { delays, is_increment })
    }

    pub(super) fn value(&mut self, item: &Item) -> Outcome<Option<Femtoseconds>> {
        let Some(number) = self.number(item)? else { return Ok(None) };
        let refusal = || self.refuse(item, format!("`{}` is no delay of at most a second", joined(&item.items)));
        in_femtoseconds(number * self.timescale).map_or_else(refusal, |time| Ok(Some(time)))
    }

    /// `()`, `(1)` or `(1:2:3)`.
    pub(super) fn number(&mut self, item: &Item) -> Outcome<Option<f64>> {
        match &item.items[..] {
            [only] if only.is_list() => return self.number(only),
            [first, ..] if first.is_list() => {
                return self.refuse(item, "limits on pulses are not read beside a delay; write them as PATHPULSE");
            }
            _ => {}
        }
        let number = |text: &str| match text.parse::<f64>().ok().filter(|number| number.is_finite()) {
            None if !text.is_empty() => self.refuse(item, format!("`{text}` is not a number")),
            number => Ok(number),
        };
        let is_split = item.items.windows(2).any(|pair| !pair[0].text.ends_with(':') && !pair[1].text.starts_with(':'));
        let numbers = joined(&item.items).split(':').map(number).collect::<Outcome<Vec<_>>>()?;
        let [min, typ, max] = match numbers[..] {
            [only] if item.is_list() && !is_split => return Ok(only),
            [min, typ, max] if !is_split => [min, typ, max],
            _ => return self.refuse(item, "expected a delay such as (0.1) or (0.1:0.2:0.3)"),
        };
        let (wanted, nearest) = match self.corner {
            Corner::Min => (min, typ.or(max)),
            Corner::Typ => (typ, max.or(min)),
            Corner::Max => (max, typ.or(min)),
        };
        if wanted.is_none() && nearest.is_some() {
            let stand_in = if self.corner == Corner::Typ { "max, or else min" } else { "the nearest one that it has" };
            let text = format!("where the SDF has no value for the corner {}, it is {stand_in}", self.corner);
            self.annotator.notes.assumptions.add(Assumed::Timing, text);
        }
        Ok(wanted.or(nearest))
    }
}
