//! Alignments: the phases that share a mission.

use super::event_tree::Listed;
use super::{Element, Reader};
use crate::source::Outcome;
use crate::tree::formats::builder::number;
use crate::tree::model::risk::{Alignment, Phase};

/// Shares are often written with four or five digits.
const ROUNDING: f64 = 1e-4;

impl<'a> Reader<'a> {
    pub(super) fn alignments(&mut self) -> Outcome<()> {
        let (names, mut listed) = (self.names, Listed::default());
        names.tagged("define-alignment").for_each(|(element, _)| listed.add(element, ()));
        for (element, _) in names.tagged("define-alignment") {
            let mut phases = Vec::new();
            let outcome = self.phases(element, &mut phases).and_then(|()| listed.find(element, "name", "alignment"));
            let (name, fault) = (element.attribute("name").unwrap_or_default().to_owned(), self.defer(outcome)?.err());
            self.builder.model.alignments.push(Alignment { name, phases, fault });
        }
        Ok(())
    }

    fn phases(&mut self, alignment: Element<'a>, phases: &mut Vec<Phase>) -> Outcome<()> {
        let mut listed = Listed::default();
        for phase in alignment.children()? {
            if phase.tag() != "define-phase" {
                return phase.refuse("is no phase");
            }
            listed.add(phase, ());
            listed.find(phase, "name", "phase")?;
            let share = number(phase.attribute("time-fraction")?, phase.place())?;
            if !(share > 0.0 && share <= 1.0) {
                return phase.refuse(format!("has the time fraction {share}, outside (0, 1]"));
            }
            let (settings, body) = (self.declare(phase, ""), self.block(phase));
            self.fill(settings, body)?;
            phases.push(Phase { name: phase.attribute("name")?.to_owned(), share, settings });
        }
        let sum = phases.iter().fold(0.0, |sum, phase| sum + phase.share);
        match (sum - 1.0).abs() <= ROUNDING * (1.0 + 1e-9) {
            true => Ok(()),
            false => alignment.refuse(format!("has time fractions that add up to {}, not 1", sum as f32)),
        }
    }
}
