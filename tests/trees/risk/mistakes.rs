//! A mistake in a risk model names its line, and stops only the questions that need that part.

use super::*;

pub fn mistakes_wait_for_their_question() {
    let (rule, branch) = (|name| named("rule", name, ""), |name| named("branch", name, ""));
    let before = |instruction: String| event_tree("", &format!("\n{instruction}{}", end("S")));
    let linking = format!("\n{}", named("define-sequence", "L", named("event-tree", "T", "")));
    let rules = format!("{}\n{}", named("define-rule", "R", rule("Q")), named("define-rule", "Q", rule("R")));
    let drawn = tag("uniform-deviate", floats(&[0.0, 1.0]));
    // The event tree starts on line 2.
    let cases = [
        (event_tree(&linking, &end("L")), 3, "form a cycle: T -> L -> T"),
        (before(rule("R")) + &rules, 4, "form a cycle: R -> Q -> R"),
        (event_tree(&named("define-branch", "B", format!("\n{}", branch("B"))), &branch("B")), 3, "cycle: B -> B"),
        (event_tree("", &format!("\n{}", branch("B"))), 3, "the branch `B` is not defined"),
        (event_tree("", &format!("\n{}", end("SS"))), 3, "the sequence `SS` is not defined; did you mean `S`?"),
        (event_tree("\n<define-sequence name='S'/>", &end("S")), 3, "the sequence `S` is defined twice"),
        (event_tree("", &format!("\n{}", fork("F", &[collect(events("a"))]))), 3, "<path> must end with a <fork>"),
        (event_tree("", &format!("\n{}", fork("F", &[]))), 3, "<fork> has no <path>"),
        (event_tree("", &format!("\n{}", fork("G", &[end("S")]))), 3, "the functional event `G` is not defined"),
        (event_tree("", &fork("F", &[end("S"), end("Z")])).replace("s1", "s0"), 2, "has the state `s0` twice"),
        (event_tree("", &end("S")).replace("event-tree='T'", "event-tree='U'"), 2, "the event tree `U` is not defined"),
        (event_tree("", "").replace("<initial-state></initial-state>", ""), 2, "has no <initial-state>"),
        (before(collect(events("tip"))), 3, "`tip` is not defined; did you mean `top`?"),
        (before(rule("R")), 3, "the rule `R` is not defined"),
        (before(end("Z")), 3, "<sequence> can only be the last element"),
        (before("<collect/>".into()), 3, "<collect> is no instruction"),
        (before(set_house("a", true)), 3, "`a` is a basic-event, not a house-event"),
        (before(named("set-gate", "top", events("a")).replace("'top'", "'top' direction='both'")), 3, "only forward"),
        (before(tag("collect-expression", floats(&[-0.5]))), 3, "<collect-expression> cannot be negative"),
        (before(tag("collect-expression", named("extern-function", "f", ""))), 3, "a model never loads code"),
        (before(tag("if", drawn + &collect(events("a")))), 3, "depends on time or on a distribution"),
        (before(named("set-basic-event", "a", floats(&[2.0])) + &collect(events("a"))), 3, "`a` is 2, outside [0, 1]"),
    ];
    let data = gate("top", "or", "a") + &basic("a", 0.25);
    for (part, line, cause) in cases {
        let model = parsed(&model(&[&data, &part]));
        assert_eq!(probability(&model, "top"), 0.25);
        let error = tree::sequences(&model, None, &Default::default()).unwrap_err();
        assert!(error.message().contains(cause) && error.location().unwrap().line == line, "{cause}: {error}");
    }

    let frequency = model(&[&data, &before(tag("collect-expression", floats(&[3.0])))]);
    let warnings = tree::sil(&parsed(&frequency), "I/S", &Default::default()).unwrap().into_inner().warnings;
    assert!(warnings.iter().any(|warning| warning.message.contains("this is no PFD")));

    let sound = alignment(&[("all", 1.0, "")]).replace("year", "sound");
    for (phases, cause) in [
        (alignment(&[("p", 0.5, ""), ("q", 0.4, "")]), "<define-alignment> has time fractions that add up to 0.9"),
        (alignment(&[("p", 1.5, ""), ("q", -0.5, "")]), "<define-phase> has the time fraction 1.5"),
        (alignment(&[("p", 0.5, ""), ("p", 0.5, "")]), "the phase `p` is defined twice"),
        (alignment(&[("p", 1.0, &collect(events("a")))]), "a phase may set values, but collect nothing"),
        (alignment(&[("p", 1.0, &set_house("h", true))]), "`h` is not defined"),
    ] {
        let text = model(&[&data, &phases, &sound]);
        for line in ["probability", "probability --phase p"] {
            let outcome = ask(line, &text);
            outcome.assert_fails(1, cause);
            outcome.assert_fails(1, "stdin:2:");
        }
        assert_eq!(column(&rows("probability --phase all", &text), "probability"), ["0.25"]);
    }
    ask("sequences", &model(&[&data])).assert_fails(1, "has no initiating event");
    ask("probability", &model(&[&event_tree("", &end("S"))])).assert_fails(1, "`tree sequences` is for event trees");
}

pub fn a_misspelt_name_takes_no_default() {
    ask("probability", "top = pump & valve\np(pumb) = 0.1\np(*) = 0.5").assert_fails(1, "did you mean `pump`?");
    let test = tag("collect-expression", "<test-functional-event name='G' state='s0'/>");
    ask("sequences", &model(&[&event_tree("", &(test + &end("S")))])).assert_fails(1, "is never true");
    ask("probability", "param r;\ntoplevel T; T or A; A lambda=r;").assert_fails(1, "`r` is a symbolic parameter");
    ask("probability", "toplevel T; T or A; A prob=x;").assert_fails(1, "a parameter has no value");
}

pub fn every_front_end_has_the_notes() {
    let bins = floats(&[0.0]) + &tag("bin", floats(&[0.2, 1.0]));
    let text = model(&[&gate("top", "or", "e"), &named("define-basic-event", "e", tag("histogram", bins))]);
    let noted = tree::sil(&parsed(&text), "top", &Default::default()).unwrap();
    let warnings =
        Vec::from_iter(errprop::table::Tabular::notes(&noted).all_warnings().map(|warning| &warning.message));
    assert!(matches!(warnings[..], [first, second] if first.contains("histogram") && second.contains("pfh_avg")));
    let [means] = noted.assumptions() else { panic!("{:?}", noted.assumptions()) };
    let beside_csv = ask("sil", &text).stderr;
    let json = run_with_input(&["tree", "sil", "-", "--format", "json"], text.as_bytes()).success();
    for said in warnings.into_iter().chain([&means.text]) {
        assert_eq!((beside_csv.matches(said).count(), json.matches(said).count()), (1, 1), "{said}");
    }
}
