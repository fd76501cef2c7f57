//! What event trees and phases mean, where chance would not find it.

use super::*;
use crate::assert_close;
use crate::support::{csv, number, run};

const PLANT: &str = "circuits/trees/plant.xml";

fn by_rate() -> String {
    let law = tag("exponential", named("parameter", "rate", "") + "<system-mission-time/>");
    named("define-parameter", "rate", floats(&[1e-4])) + &named("define-basic-event", "a", law) + &basic("b", 0.5)
}

fn fails(wear: f64) -> f64 {
    -(-wear).exp_m1()
}

pub fn a_sequence_is_a_top_for_every_question() {
    let all = csv(&["tree", "sequences", PLANT]);
    assert_eq!(column(&all, "sequence"), ["safe", "release", "damage"]);
    assert_close(all.iter().map(|row| number(row, "probability")).sum(), 1.0, 1e-12, "sum");
    assert_eq!(column(&csv(&["tree", "probability", PLANT]), "top"), ["no_isolation", "no_cooling"]);
    assert_eq!(
        column(&csv(&["tree", "probability", PLANT, "--top", "leak"]), "probability"),
        column(&all, "probability")
    );
    for command in ["cut-sets", "importance", "uncertainty", "over-time", "sil", "simplify"] {
        assert_eq!(csv(&["tree", command, PLANT, "--sequence", "damage"])[0]["top"], "leak/damage");
    }
    for method in ["bounds", "rare-event", "truncation", "monte-carlo"] {
        let found = csv(&["tree", "sequences", PLANT, "--top", "leak/damage", "--method", method]);
        let (exact, ends) = (number(&all[2], "probability"), ["lower", "upper"].map(|end| number(&found[0], end)));
        assert!(found.len() == 1 && ends[0] <= exact * (1.0 + 1e-12) && exact <= ends[1] * (1.0 + 1e-12), "{found:?}");
    }
    run(&["tree", "cut-sets", PLANT, "--top", "damge"]).assert_fails(1, "did you mean `damage`?");
}

pub fn phases_set_values_and_share_the_mission() {
    let faster = named("set-parameter", "rate", tag("mul", named("parameter", "rate", "") + &floats(&[3.0])));
    let outage = faster + &named("set-basic-event", "b", floats(&[1.0]));
    let phases = alignment(&[("running", 0.9, ""), ("outage", 0.1, &outage)]);
    let tree = event_tree("", &(collect(events("top")) + &end("S")));
    let text = model(&[&gate("top", "and", "a b"), &by_rate(), &phases, &tree]);
    let found = rows("probability", &text);
    assert_eq!(column(&found, "top"), ["top@running", "top@outage"]);
    assert_close(number(&found[0], "probability"), 0.5 * fails(0.876 * 0.9), 1e-12, "running");
    assert_close(number(&found[1], "probability"), fails(0.876 * 0.3), 1e-12, "outage");
    assert_close(probability(&parsed(&text), "top"), 0.5 * fails(0.876), 1e-12, "no phase");

    let sequences = rows("sequences", &text);
    assert_eq!(column(&sequences, "sequence"), ["S@running", "S@outage"]);
    assert_eq!(column(&sequences, "probability"), column(&found, "probability"));
    let one = rows("probability --phase outage", &text);
    assert_eq!((column(&one, "top"), &one[0]["probability"]), (vec!["top"], &found[1]["probability"]));
    assert_eq!(column(&rows("over-time --phase year.outage --step 500", &text), "time"), ["0.0", "500.0", "876.0"]);
    ask("probability --phase outge", &text).assert_fails(1, "did you mean `outage`?");
    run_with_input(&["tree", "codegen", "-"], text.as_bytes()).assert_fails(1, "choose one with --phase");
}

pub fn paths_may_set_parameters() {
    let faster = named("set-parameter", "rate", floats(&[2e-4]));
    let path = |first: String, setting: &str| collect(first) + setting + &collect(events("a")) + &end("S");
    let start = fork("F", &[path(events("b"), &faster), path(tag("not", events("b")), "")]);
    let text = model(&[&by_rate(), &event_tree("", &start)]);
    assert_close(probability(&parsed(&text), "S"), (fails(0.876) + fails(2.0 * 0.876)) / 2.0, 1e-12, "two laws");
    ask("importance --top S", &text).assert_fails(1, "the probability of `a` differs between the paths");

    // A setting does not reach back.
    let later = model(&[&by_rate(), &event_tree("", &(collect(events("a")) + &faster + &end("S")))]);
    assert_close(probability(&parsed(&later), "S"), fails(0.876), 1e-12, "later");
    let twice = model(&[&by_rate(), &event_tree("", &path(events("a"), &faster))]);
    ask("sequences", &twice).assert_fails(1, "`a` is collected again on this path, with another probability");

    let tested = tag("ite", "<test-functional-event name='F' state='s1'/>".to_owned() + &floats(&[0.3, 0.1]));
    let start = fork("F", &["S", "Z"].map(|sequence| collect(events("a")) + &end(sequence)));
    let text = model(&[&named("define-basic-event", "a", tested), &event_tree("", &start)]);
    assert_eq!(column(&rows("sequences", &text), "probability"), ["0.1", "0.3"]);
    assert!(ask("sequences", &text.replacen("s1", "s7", 1)).stderr.contains("is never true"));
}

pub fn initiators_bring_frequencies_and_groups() {
    let frequency = named("define-initiating-event", "J", named("parameter", "yearly", ""));
    let group = "<define-initiating-event-group name='G' event-tree='T'><initiating-event name='J'/></define-initiating-event-group>";
    let start = tag("if", named("test-initiating-event", "G", "") + &collect(events("b"))) + &end("S");
    let yearly = named("define-parameter", "yearly", floats(&[6.0]));
    let text = model(&[&by_rate(), &event_tree("", &start), &frequency, group, &yearly]);
    let found = rows("sequences", &text);
    assert_eq!(
        (column(&found, "initiating_event"), column(&found, "probability")),
        (vec!["I", "J"], vec!["1.0", "3.0"])
    );
    assert_eq!(column(&rows("probability --top S", &text), "top"), ["I/S", "J/S"]);
    assert!(ask("cut-sets --top J/S", &text).stderr.contains("leave out the expressions"));
}

pub fn exploding_paths_end_at_the_budget() {
    let level = |at: usize| {
        let next = if at == 60 { end("S") } else { named("branch", &format!("B{}", at + 1), "") };
        named("define-branch", &format!("B{at}"), fork("F", &[next.clone(), collect(events("b")) + &next]))
    };
    let tree = event_tree(&(0..=60).map(level).collect::<String>(), &named("branch", "B0", ""));
    let text = model(&[&by_rate(), &gate("top", "or", "b"), &tree]);
    ask("sequences --budget 1e5", &text).assert_fails(1, "do not fit the budget of 100000; raise --budget");
    assert_eq!(column(&rows("probability", &text), "probability"), ["0.5"]);

    let link = |at: usize| named("define-rule", &format!("R{at}"), named("rule", &format!("R{}", at + 1), ""));
    let rules = (0..20_000).map(link).collect::<String>() + &named("define-rule", "R20000", collect(events("b")));
    let deep = model(&[&by_rate(), &rules, &event_tree("", &(named("rule", "R0", "") + &end("S")))]);
    assert_eq!(probability(&parsed(&deep), "S"), 0.5);
}

pub fn cut_sets_need_no_probabilities() {
    let blank = "<define-basic-event name='a'/><define-basic-event name='b'/>";
    let text = model(&[&gate("top", "or", "a both"), &gate("both", "and", "b c"), blank, &basic("c", 0.5)]);
    for text in [&text, "top = a | b & c"] {
        let mut found = rows("cut-sets", text);
        found.sort_by_key(|row| row["order"].clone());
        assert_eq!((column(&found, "literals"), column(&found, "probability")), (vec!["a", "b c"], vec!["", ""]));
        assert_eq!(rows("cut-sets --max-order 1", text).len(), 1);
        for line in ["cut-sets --cutoff 0.1", "probability", "importance", "uncertainty", "sil"] {
            ask(line, text).assert_fails(1, "has no probability");
        }
    }
    ask("probability", &text).assert_fails(1, "stdin:3:1: the basic event `a` has no probability");
    assert!(ask("cut-sets", &text).stderr.contains("`a` and 1 more have no probability"));
}

pub fn includes_work_anywhere() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let include = |attributes: &str| format!("<xi:include xmlns:xi='http://www.w3.org/2001/XInclude' {attributes}/>");
    let read = |text: &str| {
        write("main.xml", &model(&[text]));
        tree::read(&[folder.path().join("main.xml")], &Default::default())
    };
    write("train.xml", &model(&[&basic("pump", 0.1), &gate("down", "or", "pump power")]));
    write("data.xml", &model(&[&tag("model-data", basic("power", 0.5)), &basic("down", 1.0)]));
    write("formula.xml", &tag("and", events("A.down B.down")));
    write("loop.xml", &named("define-component", "c", include("href='loop.xml'")));
    let train = |name| {
        format!("<define-component name='{name}' role='private'>{}</define-component>", include("href='train.xml'"))
    };
    let data = include("href='data.xml' xpointer='xpointer(/opsa-mef/model-data/*)'");
    let top = named("define-gate", "top", include("href='formula.xml'"));
    let whole = named("define-fault-tree", "t", [train("A"), train("B"), data, top].concat());
    assert_close(probability(&read(&whole).unwrap(), "top"), 0.505, 1e-12, "two private copies");
    for (attributes, cause) in [
        ("href='loop.xml'", "includes are in a cycle"),
        ("href='data.xml' xpointer='xpointer(/opsa-mef/nothing)'", "finds nothing"),
        ("href='data.xml' xpointer='element(/1/2)'", "only a path of tags"),
        ("href='../data.xml'", "folder or below"),
    ] {
        let error = read(&named("define-fault-tree", "t", include(attributes))).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
}
