//! What each format means, and what its mistakes are told as.

use errprop::tree;

use crate::assert_close;

fn probability(name: &str, text: &str) -> f64 {
    let model = tree::parse(name, text, &Default::default()).unwrap();
    tree::probability(&model, model.tops().next().unwrap(), &Default::default()).unwrap().value()
}

/// A model with `formula` on its second line, and `more` on its third.
fn mef(formula: &str, more: &str) -> String {
    let event =
        |(name, value)| format!("<define-basic-event name='{name}'><float value='{value}'/></define-basic-event>");
    let events: String = [("a", 0.1), ("b", 0.2), ("c", 0.5)].map(event).concat();
    let formula =
        formula.replace("A", "<event name='a'/>").replace("B", "<event name='b'/>").replace("C", "<event name='c'/>");
    let tree = format!("{events}\n<define-gate name='top'>{formula}</define-gate>\n{more}");
    format!("<!DOCTYPE opsa-mef><opsa-mef><define-fault-tree name='t'>{tree}</define-fault-tree></opsa-mef>")
}

pub fn connectives_and_formats_have_their_values() {
    for (formula, wanted) in [
        ("<iff>AB</iff>", 0.74),
        ("<imply>AB</imply>", 0.92),
        ("<xor>ABC</xor>", 0.5),
        ("<nor>A<nand>BC</nand></nor>", 0.09),
        ("<atleast min='2'>ABC</atleast>", 0.15),
        ("<atleast min='2'>AAC</atleast>", 0.1),
        ("<atleast min='0'>AB</atleast>", 1.0),
        ("<cardinality min='1' max='2'>ABC</cardinality>", 0.63),
        ("<and>A<constant value='false'/></and>", 0.0),
    ] {
        assert_close(probability("m.xml", &mef(formula, "")), wanted, 1e-12, formula);
    }
    for (text, wanted) in [
        ("t = a | b ^ c & !a\np(*) = 0.25", 0.53125),
        ("t = !(a | b)\np(*) = 0.999999999068677425384521484375", 2_f64.powi(-60)),
        ("toplevel T; T vot2 A B \"C\"; /* ; */ A prob=0.1; B prob = 0.2; C prob=0.5 dorm=0;", 0.15),
        ("toplevel \"A\";\n\"A\" lambda=1e-20;", 8.76e-17),
        ("source s\ntarget t\ndirected\nt s 0.9\ns t 0.5", 0.5),
    ] {
        assert_close(probability("stdin", text), wanted, 1e-12, text);
    }
}

pub fn mistakes_name_their_line_and_cause() {
    let parameter = "<define-parameter name='x'><neg><parameter name='x'/></neg></define-parameter>";
    let cases = [
        (mef("<or>A<gate name='tip'/></or>", ""), 2, "`tip` is not defined; did you mean `top`?"),
        (mef("<gate name='a'/>", ""), 2, "`a` is a basic-event, not a gate"),
        (mef("A", "<define-gate name='a'><event name='b'/></define-gate>"), 3, "defined twice; the first is at"),
        (mef("<event name='d'/>", "<define-basic-event name='d'/>"), 3, "`d` has no probability"),
        (mef("A", "<define-basic-event name='d'><int value='2'/></define-basic-event>"), 3, "outside [0, 1]"),
        (mef("<atleast min='3'>AB</atleast>", ""), 2, "at least 3 of 2"),
        (mef("<not>AB</not>", ""), 2, "cannot have 2 arguments"),
        (mef("<pand>AB</pand>", ""), 2, "<pand> is no event or connective"),
        (mef("A", "<define-extern-library name='e' path='e'/>"), 3, "a model never loads code"),
        (mef("A", "<define-anything name='e'/>"), 3, "<define-anything> is not supported"),
        (mef("A", parameter), 3, "`x` depends on itself"),
        (mef(&format!("{}A{}", "<not>".repeat(300), "</not>".repeat(300)), ""), 2, "limit of 256"),
        ("<!DOCTYPE opsa-mef [<!ENTITY x SYSTEM 'other.xml'>]><opsa-mef/>".into(), 1, "never expanded"),
        ("t = g\ng = a & h\nh = !g\np(*) = 0.1".into(), 2, "cycle: h -> g -> h"),
        ("t = a & b\np(a) = 0.1".into(), 1, "`b` is no gate and has no probability"),
        ("t = a\np(a) = 0,1".into(), 2, "`0,1` is not a number"),
        ("t = a\np(a) = nan".into(), 2, "is not a number"),
        ("t = a\np(a) = 0.1\np(a) = 0.2".into(), 3, "given twice"),
        ("t = a\np(*) = 0.1\np(t) = 0.2".into(), 3, "`t` is defined twice"),
        ("t = a b".into(), 1, "found `b`"),
        (format!("t = {}a", "(".repeat(300)), 1, "limit of 256"),
        ("toplevel T;\nT pand A B;".into(), 2, "`pand` is a dynamic gate"),
        ("toplevel T;\nT pdep=0.2 A B;".into(), 2, "`pdep` is a dynamic gate"),
        ("toplevel T;\nT 2of3 A B;".into(), 2, "has 2 children"),
        ("toplevel T;\nT lambda=1 repair=2;".into(), 2, "`repair=2` is not supported"),
        ("toplevel T;\nT prob=0.1".into(), 2, "does not end with `;`"),
        ("source s\ntarget x\ns t 0.5".into(), 2, "no edge touches the target `x`"),
        ("source s\ntarget t\ns t 1.5".into(), 3, "outside [0, 1]"),
    ];
    for (text, line, cause) in cases {
        let solve =
            |model: tree::FaultTree| tree::probability(&model, model.tops().next().unwrap(), &Default::default());
        let error = tree::parse("model", text, &Default::default()).and_then(solve).unwrap_err();
        assert!(error.message().contains(cause) && error.location().unwrap().line == line, "{cause}: {error}");
    }
}

pub fn includes_stay_in_their_folder() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("below")).unwrap();
    std::fs::write(folder.path().join("part.xml"), mef("A", "")).unwrap();
    let including = |own: &str, other: &str| {
        let include = format!("<xi:include href='{other}'/>");
        let text = format!("<opsa-mef xmlns:xi='http://www.w3.org/2001/XInclude'>{include}{include}</opsa-mef>");
        std::fs::write(folder.path().join(own), text).unwrap();
        tree::read(&[folder.path().join(own)], &Default::default())
    };
    assert_eq!(including("main.xml", "part.xml").unwrap().tops().collect::<Vec<_>>(), ["top"]);
    assert!(including("main.xml", "main.xml").unwrap_err().message().contains("no gate"));
    assert!(including("below/main.xml", "../part.xml").unwrap_err().message().contains("folder or below"));
}

pub fn networks_agree_with_a_search() {
    let mut state = 1_u64;
    let mut vertex = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) % 6
    };
    for is_directed in [false, true].repeat(30) {
        let mut edges = vec![(0, vertex()), (vertex(), 1)];
        edges.extend((0..8).map(|_| (vertex(), vertex())));
        let connects = |working: &u32| {
            let ways = edges.iter().enumerate().filter(|(index, _)| working >> index & 1 == 1);
            let ways =
                ways.flat_map(|(_, &(from, to))| [(from, to), if is_directed { (from, to) } else { (to, from) }]);
            ways.cycle().take(120).fold(1_u64, |reached, (from, to)| reached | (reached >> from & 1) << to) & 2 != 0
        };
        let lines: String = edges.iter().map(|(from, to)| format!("{from} {to} 0.5\n")).collect();
        let text = format!("source 0\ntarget 1\n{lines}{}", if is_directed { "directed" } else { "" });
        assert_eq!(probability("n.edges", &text), (0..1024).filter(connects).count() as f64 / 1024.0, "{text}");
    }
}
