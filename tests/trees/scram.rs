//! Against SCRAM, which prints six digits.

use std::collections::BTreeSet;
use std::process::Command;

use roxmltree::{Document, Node};

use crate::assert_close;
use crate::risk::{alignment, model, set_house};
use crate::support::{csv, number, shared};

/// `files` may hold further flags.
fn report(files: &[&str]) -> String {
    let flags = ["--bdd", "--probability", "1", "--importance", "1", "--ccf", "1"];
    let output = Command::new("scram").args(flags).args(files).output().unwrap();
    assert!(output.status.success(), "{files:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn elements<'a>(parent: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.children().filter(Node::is_element)
}

fn name(event: Node) -> String {
    let members: Vec<&str> = elements(event).filter_map(|member| member.attribute("name")).collect();
    let plain = || event.attribute("name").unwrap().to_owned();
    event.attribute("ccf-group").map_or_else(plain, |group| format!("{group}[{}]", members.join("+")))
}

fn value(node: Node, attribute: &str) -> f64 {
    node.attribute(attribute).unwrap().parse().unwrap()
}

fn compare(files: &[&str]) {
    let text = report(files);
    let document = Document::parse(&text).unwrap();
    let ours = |command: &str, top: &str| csv(&[&["tree", command, "--top", top], files].concat());
    let tops: Vec<Node> = document.descendants().filter(|node| node.has_tag_name("sum-of-products")).collect();
    // SCRAM also reports the root of a tree that another tree uses.
    for row in csv(&[&["tree", "probability"], files].concat()) {
        assert!(tops.iter().any(|sum| sum.attribute("name") == Some(&row["top"])), "{files:?}");
    }
    for sum in tops {
        let top = sum.attribute("name").unwrap();
        let what = format!("{files:?} {top}");
        assert_close(number(&ours("probability", top)[0], "probability"), value(sum, "probability"), 1e-5, &what);
        let wanted: BTreeSet<BTreeSet<String>> = elements(sum).map(|set| elements(set).map(name).collect()).collect();
        let literals = |text: &str| text.split_whitespace().map(String::from).collect();
        assert_eq!(wanted, ours("cut-sets", top).iter().map(|row| literals(&row["literals"])).collect(), "{what}");
    }
    for table in document.descendants().filter(|node| node.has_tag_name("importance") && node.has_attribute("name")) {
        let rows = ours("importance", table.attribute("name").unwrap());
        for event in elements(table) {
            let row = rows.iter().find(|row| row["event"] == name(event)).unwrap();
            // For `A ^ B ^ C`, P1 - P0 of A is 0.62 - 0.38. SCRAM gets the sign wrong, and all that follows from it.
            if files[0].ends_with("/xor.xml") {
                assert_close(number(row, "birnbaum"), value(event, "MIF").abs(), 1e-5, "xor");
                continue;
            }
            let pairs = [("probability", "probability"), ("birnbaum", "MIF"), ("criticality", "CIF"), ("raw", "RAW")];
            // Where there is no top event without this one, SCRAM divides by 0 or by rounding noise.
            for (column, attribute) in pairs.into_iter().chain((row["rrw"] != "inf").then_some(("rrw", "RRW"))) {
                assert_close(
                    number(row, column),
                    value(event, attribute),
                    1e-5,
                    &format!("{files:?} {row:?} {column}"),
                );
            }
        }
    }
}

pub fn small_trees_agree() {
    let paths =
        |folder: String| std::fs::read_dir(folder).unwrap().map(|file| file.unwrap().path().display().to_string());
    let files: Vec<String> = paths(shared("data/faulttrees/small")).filter(|path| path.ends_with(".xml")).collect();
    assert!(files.len() >= 15);
    files.iter().for_each(|file| compare(&[file]));
    let parts: Vec<String> = paths(shared("data/faulttrees/small/chinese_split")).collect();
    compare(&parts.iter().map(String::as_str).collect::<Vec<_>>());
    compare(&[&shared("data/faulttrees/small/transfer/trans_one.xml")]);
    compare(&[concat!(env!("CARGO_MANIFEST_DIR"), "/circuits/trees/valves.xml")]);
}

pub fn laws_agree() {
    let laws: [(&str, &[f64]); 9] = [
        ("GLM", &[0.01, 1e-4, 2e-3, 700.0]),
        ("Weibull", &[9000.0, 1.7, 100.0, 5000.0]),
        ("periodic-test", &[1e-4, 720.0, 100.0, 1540.0]),
        ("periodic-test", &[1e-4, 1e-2, 720.0, 100.0, 5000.0]),
        ("periodic-test", &[1e-4, 1e-3, 1e-2, 720.0, 100.0, 0.02, 10.0, 1.0, 0.9, 0.05, 5000.0]),
        ("periodic-test", &[1e-4, 1e-3, 1e-2, 720.0, 100.0, 0.02, 10.0, 0.0, 0.9, 0.05, 1545.0]),
        ("lognormal-deviate", &[-9.0, 0.5]),
        ("gamma-deviate", &[2.0, 0.001]),
        ("beta-deviate", &[3.0, 900.0]),
    ];
    let folder = tempfile::tempdir().unwrap();
    for (index, (law, arguments)) in laws.into_iter().enumerate() {
        let floats: String = arguments.iter().map(|value| format!("<float value='{value}'/>")).collect();
        let gate = "<define-gate name='top'><event name='a'/></define-gate>";
        let event = format!("<define-basic-event name='a'><{law}>{floats}</{law}></define-basic-event>");
        let path = folder.path().join(format!("{law}{index}.xml"));
        let model = format!("<opsa-mef><define-fault-tree name='t'>{gate}{event}</define-fault-tree></opsa-mef>");
        std::fs::write(&path, model).unwrap();
        compare(&[path.to_str().unwrap()]);
    }
}

pub fn risk_models_agree() {
    let folder = tempfile::tempdir().unwrap();
    let (plant, year) =
        (concat!(env!("CARGO_MANIFEST_DIR"), "/circuits/trees/plant.xml"), folder.path().join("year.xml"));
    let phases = alignment(&[("dry", 0.75, ""), ("wet", 0.25, &set_house("flooded", true))]);
    std::fs::write(&year, model(&[&phases])).unwrap();
    let files = [plant, year.to_str().unwrap()];
    let text = report(&[&files[..], &["--sil", "1", "--time-step", "30"]].concat());
    let document = Document::parse(&text).unwrap();
    let tagged = |tag| document.descendants().filter(move |node| node.has_tag_name(tag) && node.has_attribute("phase"));
    let ours = |words: &[&str], of: Node| {
        let (top, phase) = (of.attribute("name").unwrap(), of.attribute("phase").unwrap());
        csv(&[&["tree"], words, &files, &["--top", top, "--phase", phase]].concat())
    };
    assert_eq!(["initiating-event", "safety-integrity-levels"].map(|tag| tagged(tag).count()), [2, 10]);
    for initiator in tagged("initiating-event") {
        let rows = ours(&["sequences"], initiator);
        for sequence in elements(initiator) {
            let row = rows.iter().find(|row| row["sequence"] == name(sequence)).unwrap();
            assert_close(number(row, "probability"), value(sequence, "value"), 1e-5, &row["sequence"]);
        }
    }
    for levels in tagged("safety-integrity-levels") {
        let row = &ours(&["sil", "--step", "30"], levels)[0];
        assert_close(number(row, "pfd_avg"), value(levels, "PFD-avg"), 1e-5, &row["top"]);
    }
}
