use crate::support::run;

#[test]
fn completions_and_manual_pages_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(run(&["completions", shell]).success().contains("fault-model"), "{shell}");
    }
    let (folder, page) = (tempfile::tempdir().unwrap(), run(&["man", "tree", "cut-sets"]).success());
    assert!(page.contains(r"\-\-max\-order") && page.contains(r"\-\-threads"), "{page}");
    run(&["man", "--dir", folder.path().to_str().unwrap()]).success();
    let written = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(written("errprop-tree-cut-sets.1"), page);
    assert_eq!(written("errprop.1"), run(&["man"]).success());
    run(&["man", "predcit"]).assert_fails(2, "no command `predcit`; it has info, predict,");
}

#[test]
fn the_help_tells_of_pages_and_offers_only_sites_that_work() {
    for command in ["campaign", "coverage"] {
        assert!(run(&[command, "--help"]).success().contains("FILE.html"), "{command}");
    }
    for (command, offers_pins) in [("predict", true), ("report", false), ("harden", false)] {
        assert_eq!(run(&[command, "--help"]).success().contains("flip-flops, pins"), offers_pins, "{command}");
    }
}
