//! The Rust API gives all that the command prints.

use errprop::table::{self, Layout, Tabular};
use errprop::tree::{
    self, CodegenOptions, CutSetOptions, FaultTree, Language, Pass, Selection, SimplifyOptions, Syntax, Top, TopResult,
    TopResults,
};
use errprop::{Assumed, ErrorKind, Progress};

use crate::support::run;

const PLANT: &str = "circuits/trees/plant.xml";

fn written(result: &dyn Tabular) -> String {
    let mut out = Vec::new();
    table::write(&mut out, result, &Layout::default()).unwrap();
    String::from_utf8(out).unwrap()
}

fn of_all<T>(model: &FaultTree, ask: impl Fn(Top) -> errprop::Result<TopResult<T>>) -> TopResults<T> {
    let tops = Selection::default().tops(model, tree::DEFAULT_BUDGET, &Progress::new()).unwrap();
    tops.into_iter().map(|top| ask(top).unwrap()).collect()
}

pub fn results_are_the_tables_of_the_command() {
    let model = &tree::read(&[PLANT], &Default::default()).unwrap();
    let tables: [(&str, &dyn Tabular); 6] = [
        ("probability", &of_all(model, |top| tree::probability(model, top, &Default::default()))),
        ("cut-sets", &of_all(model, |top| tree::cut_sets(model, top, &Default::default()))),
        ("importance", &of_all(model, |top| tree::importance(model, top, &Default::default()))),
        ("over-time", &of_all(model, |top| tree::over_time(model, top, &Default::default()))),
        ("sil", &of_all(model, |top| tree::sil(model, top, &Default::default()))),
        ("sequences", &tree::sequences(model, None, &Default::default()).unwrap()),
    ];
    for (question, result) in tables {
        assert_eq!(written(result), run(&["tree", question, PLANT]).success(), "{question}");
    }
}

pub fn simplified_trees_and_code_come_with_their_notes() {
    let text = "top = a & b | a & c\np(*) = 0.5";
    let (model, mut options) = (tree::parse("t.expr", text, &Default::default()).unwrap(), SimplifyOptions::default());
    (options.passes, options.syntax) = (vec![Pass::Distribute, Pass::Constants], Some(Syntax::Expr));
    let simplified = tree::simplify(&model, &Selection::default(), &options).unwrap();
    assert_eq!(simplified.summary(), "top: from 3 gates with 6 arguments to 2 gates with 4 arguments, in 2 modules");
    let back = tree::parse("back.expr", simplified.text().unwrap(), &Default::default()).unwrap();
    assert_eq!(tree::probability(&back, "top", &Default::default()).unwrap().value(), 0.375);
    options.struts = true;
    assert_eq!(tree::simplify(&model, &Selection::default(), &options).unwrap_err().kind(), ErrorKind::Options);

    let (plant, mut options) = (tree::read(&[PLANT], &Default::default()).unwrap(), CodegenOptions::default());
    options.language = Language::Rust;
    let code = tree::codegen(&plant, &Selection::new(vec!["no_isolation".into()], None), &options).unwrap();
    assert_eq!(code.text(), run(&["tree", "codegen", PLANT, "--top", "no_isolation", "--language", "rust"]).success());
    assert_eq!(code.notes().assumptions()[0].kind, Assumed::Means);
}

pub fn the_likeliest_sets_need_no_count() {
    let text = "top = a | b | c & d\np(a) = 0.1\np(b) = 0.3\np(*) = 0.5";
    let (model, mut options) = (tree::parse("t.expr", text, &Default::default()).unwrap(), CutSetOptions::default());
    options.likeliest = Some(2);
    let sets = tree::cut_sets(&model, "top", &options).unwrap();
    assert_eq!(Vec::from_iter(sets.iter().map(|set| set.probability)), [0.3, 0.25]);
    assert_eq!(sets.cells().count(), 2);
    options.count = true;
    assert_eq!(tree::cut_sets(&model, "top", &options).unwrap_err().kind(), ErrorKind::Options);
}
