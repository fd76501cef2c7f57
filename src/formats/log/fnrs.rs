//! Tables of false-negative rates, as `predict` writes them.

use crate::error::Result;
use crate::fault::FaultModel;
use crate::formats::table::{Cell, Table, column};
use crate::source::Source;
use crate::workload::log::{FnrTable, Rate, RatesByName};

/// A value may lie this far outside its interval from being printed.
const ROUNDING: f64 = 1e-6;

/// An EPP with the interval of its row, if that has one. Without a column `epp`, the ends may be those of the FNR.
fn with_ends(epp: f64, ends: Option<[f64; 2]>, has_epps: bool, is_sampled: bool) -> Option<Rate> {
    let [lower, upper] = ends.unwrap_or([epp; 2]);
    let of_fnr = (ends.is_some() && !has_epps).then_some([1.0 - upper, 1.0 - lower]);
    let holds = |&[lower, upper]: &[f64; 2]| (lower - ROUNDING..=upper + ROUNDING).contains(&epp);
    let [lower, upper] = of_fnr.into_iter().chain([[lower, upper]]).find(holds)?;
    Some(Rate { epp, lower: lower.clamp(0.0, epp), upper: upper.clamp(epp, 1.0), is_sampled })
}

/// Reads false-negative rates from a table with the columns `gate`, `fnr` or else `epp`, and perhaps `output`.
/// A column `fault_model` keeps the rates of `sa0`, `sa1` and `flip` apart, and `lower` and `upper` give each its interval.
///
/// `errprop predict` writes such a CSV. `file_name` appears in errors.
pub fn read_fnrs(file_name: &str, contents: impl Into<Vec<u8>>) -> Result<FnrTable> {
    let source = Source::decode(file_name, contents.into())?;
    let required = |row: &[Cell]| column(row, &["gate", "component", "name"]).zip(column(row, &["fnr", "epp"]));
    let Some(mut table) = Table::find(&source, |row| usize::from(required(row).is_some()))? else {
        return Err(source.error_at(0, "expected a table with the columns `gate` and `fnr`"));
    };
    let header = table.header();
    let ((gate, value), output) =
        (required(&header).expect("the header was found by them"), column(&header, &["output"]));
    let model_at = column(&header, &["fault_model", "fault model"]);
    let [method_at, lower_at, upper_at] = ["method", "lower", "upper"].map(|name| column(&header, &[name]));
    let (mut method, mut sample) = (None, f64::INFINITY);
    let (is_epp, has_epps) = (header[value].is_one_of(&["epp"]), column(&header, &["epp"]).is_some());

    let (mut together, mut apart) = (RatesByName::default(), Vec::<(Option<FaultModel>, RatesByName)>::new());
    let (mut row, mut has_repeats, mut vague) = (Vec::new(), false, None);
    while table.next_row(&mut row)? {
        if row.iter().zip(&header).all(|(cell, heading)| cell.text == heading.text) {
            continue;
        }
        let number = row[value].probability(&header[value])?;
        let own_method = method_at.map_or(String::new(), |at| row[at].text.to_lowercase());
        let is_sampled = !matches!(&*own_method, "unknown" | "bounds");
        method.get_or_insert(own_method);
        let end = |at: Option<usize>| row[at?].number(Some(&header[at?])).ok();
        let ends = end(lower_at).zip(end(upper_at)).map(<[f64; 2]>::from);
        let rate = with_ends(if is_epp { number } else { 1.0 - number }, ends, has_epps, is_sampled)
            .ok_or_else(|| row[value].error("this rate lies outside its interval from `lower` to `upper`"))?;
        if is_sampled {
            // A 95% interval around one half is 1.96 / √n wide, and that of a count of 0 ends at 3.7 / n.
            let width = rate.upper - rate.lower;
            sample = sample.min(if rate.epp == 0.0 { 3.7 / width } else { (1.96 / width).powi(2) });
        }
        let output = output.map(|at| &*row[at].text).filter(|name| !name.is_empty()).unwrap_or("*");
        let model = model_at.and_then(|at| row[at].text.to_lowercase().parse().ok());
        if let (Some(at), None | Some(FaultModel::Stuck)) = (model_at, model) {
            vague.get_or_insert_with(|| {
                row[at].expected("sa0, sa1 or flip, as gates have rows for several fault models")
            });
        }
        let group = apart.iter().position(|&(known, _)| known == model).unwrap_or_else(|| {
            apart.push((model, RatesByName::default()));
            apart.len() - 1
        });
        let is_repeated_in = |rates: &mut RatesByName| {
            let rates = rates.entry(row[gate].text.to_string()).or_default();
            rates.insert(output.to_owned(), rate).is_some()
        };
        if is_repeated_in(&mut apart[group].1) {
            return Err(row[gate].error(format!("`{}` has two rows for the output `{output}`", row[gate].text)));
        }
        has_repeats |= model_at.is_some() && is_repeated_in(&mut together);
    }
    // Where no gate has two rows for an output, the fault model is only a remark.
    let rates = match (apart.len(), has_repeats) {
        (0, _) => return Err(source.error_at(source.end().offset as usize, "the table has no rows")),
        (1, _) => apart,
        (_, true) => vague.map_or(Ok(apart), Err)?,
        (_, false) => vec![(None, together)],
    };
    Ok(FnrTable { file: file_name.to_owned(), rates, method: method.unwrap_or_default(), sample })
}
