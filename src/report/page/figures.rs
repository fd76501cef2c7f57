//! The report's plots, with their captions.

use super::Report;
use crate::analysis::Prediction;
use crate::report::plots;
use crate::table::text::significant;

pub(super) struct Plot {
    pub name: &'static str,
    /// It holds no text of the user's.
    pub caption: String,
    pub svg: String,
}

pub(super) fn markup(plots: &[Plot]) -> String {
    plots.iter().map(|plot| format!("<figure>{}<figcaption>{}</figcaption></figure>", plot.svg, plot.caption)).collect()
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

    /// The distribution and the hardening curve; then the models, the closest first.
    pub fn plots(&self) -> [Vec<Plot>; 2] {
        let (reference, top) = (&self.hardening.prediction, self.top());
        let curve = self.hardening.rows.iter().scan(0.0, |spent, row| {
            *spent += row.cost;
            Some((*spent / self.hardening.full_cost.max(f64::MIN_POSITIVE), row.cumulative))
        });
        let assumption = "Hardening the best sites first. One fault at a time; a hardened site does not fail.";
        let overview = vec![
            Plot { name: "hardening", caption: assumption.to_owned(), svg: plots::hardening(curve) },
            Plot {
                name: "distribution",
                caption: "How many sites have each EPP.".to_owned(),
                svg: plots::distribution(epps(reference), top),
            },
        ];
        let mut models: Vec<_> =
            self.models.iter().map(|(method, model)| (error(reference, model), method, model)).collect();
        models.sort_by(|one, other| one.0.total_cmp(&other.0));
        let models = models.into_iter().map(|(error, method, model)| Plot {
            name: method.name(),
            caption: format!(
                "The {method} model: mean error {}, relative to the FNR. The EPPs plotted are off by {} on average.",
                significant(error),
                significant(mean_distance(reference, model))
            ),
            svg: plots::scatter(method.name(), epps(reference).zip(epps(model)), top),
        });
        [overview, models.collect()]
    }
}
