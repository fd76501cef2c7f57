//! The report's plots, with their captions.

use super::report::Report;
use crate::analysis::Prediction;
use crate::report::plots::{self, Drawing};
use crate::solve::Method;
use crate::table::text::significant;

pub(super) struct Plot {
    pub name: &'static str,
    /// It holds no text of the user's.
    caption: String,
    pub drawing: Drawing,
}

impl Plot {
    pub fn new(name: &'static str, caption: impl Into<String>, drawing: Drawing) -> Self {
        Plot { name, caption: caption.into(), drawing }
    }
}

pub(super) fn markup(plots: &[Plot]) -> String {
    let figure = |Plot { name, caption, drawing }: &Plot| {
        format!(r#"<figure data-plot="{name}">{}<figcaption>{caption}</figcaption></figure>"#, drawing.svg)
    };
    plots.iter().map(figure).collect()
}

fn epps(prediction: &Prediction) -> impl Iterator<Item = f64> + Clone {
    prediction.answers.faults.iter().map(|answer| answer.any.value())
}

/// At `*`. Most pairs of a site and an output have no path, so the error over those is small even for a poor model.
fn mean_distance(reference: &Prediction, model: &Prediction) -> f64 {
    let distances = epps(reference).zip(epps(model)).map(|(truth, modelled)| (truth - modelled).abs());
    distances.sum::<f64>() / reference.faults.len().max(1) as f64
}

/// The mean error as `accuracy` has it: relative to the true FNR, over all sites and outputs.
fn error(reference: &Prediction, model: &Prediction) -> f64 {
    let (mut sum, mut pairs) = (0.0, reference.watched.len() * reference.faults.len());
    for (truth, modelled) in reference.answers.faults.iter().zip(&model.answers.faults) {
        for &(output, epp) in &truth.outputs {
            let found = modelled.outputs.binary_search_by_key(&output, |&(own, _)| own);
            let modelled = found.map_or(0.0, |at| modelled.outputs[at].1.value());
            match 1.0 - epp.value() {
                0.0 => pairs -= 1,
                fnr => sum += (modelled - epp.value()).abs() / fnr,
            }
        }
    }
    sum / pairs.max(1) as f64
}

impl Report<'_> {
    /// The end of every EPP scale.
    pub(super) fn top(&self) -> f64 {
        let mut all = self.models.iter().map(|(_, model)| model).chain([&self.hardening.prediction]).flat_map(epps);
        if all.all(|epp| epp <= 0.5) { 0.5 } else { 1.0 }
    }

    pub fn distribution(&self) -> Plot {
        let drawing = plots::distribution(epps(&self.hardening.prediction), self.top());
        Plot::new("distribution", "How many sites have each EPP.", drawing)
    }

    /// The closest comes first.
    pub fn model_plots(&self) -> Vec<Plot> {
        let (reference, top) = (&self.hardening.prediction, self.top());
        let mut models: Vec<_> =
            self.models.iter().map(|(method, model)| (error(self.per_output, model), method, model)).collect();
        models.sort_by(|one, other| one.0.total_cmp(&other.0));
        let plot = |(error, method, model): (f64, &Method, _)| {
            let caption = format!(
                "The {method} model: mean error {}, relative to the FNR. The EPPs plotted are off by {} on average.",
                significant(error),
                significant(mean_distance(reference, model))
            );
            Plot::new(method.name(), caption, plots::scatter(method.name(), epps(reference).zip(epps(model)), top))
        };
        models.into_iter().map(plot).collect()
    }
}
