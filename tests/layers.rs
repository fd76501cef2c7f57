//! Imports run one way, as `docs/architecture.md` says.

use std::path::{Path, PathBuf};

/// A module may use those of earlier layers. Within a layer, none knows another.
const LAYERS: [&[&str]; 16] = [
    &["error", "index"],
    &["keyword", "memory", "pattern", "progress"],
    &["stats", "design::record"],
    &["netlist", "table"],
    &["simd", "source"],
    &["files"],
    &["design", "fault"],
    &["workload"],
    &["timing"],
    &["formats", "model", "sim", "boolean"],
    &["harness"],
    &["solve"],
    &["analysis", "tree"],
    &["diagnosis"],
    &["report"],
    &["internals", "testing"],
];

fn layer_of(module: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&module))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first word of each path after `crate::`, in braces too.
fn imports(code: &str) -> Vec<&str> {
    let mut found = Vec::new();
    for rest in code.split("crate::").skip(1) {
        found.extend(words(rest).next());
        let mut depth = 0;
        for (at, letter) in rest.char_indices() {
            depth += i32::from(letter == '{') - i32::from(letter == '}');
            match (depth, letter) {
                (0, _) => break,
                (1, ',') if !rest[at + 1..].trim_start().starts_with('}') => found.extend(words(&rest[at..]).next()),
                _ => {}
            }
        }
    }
    found
}

/// The module of that name, or the one that `lib.rs` exports the name from.
fn home<'a>(name: &'a str, library: &'a str) -> &'a str {
    let mut exports = library.split("\npub use ").skip(1).filter_map(|rest| rest.split(';').next());
    match name {
        _ if layer_of(name).is_some() => name,
        "record" => "design::record",
        _ => exports
            .find(|export| words(export).any(|word| word == name))
            .and_then(|export| words(export).next())
            .expect(name),
    }
}

fn check(path: &Path, module: &str, library: &str) {
    if path.ends_with("tests") {
        return;
    }
    if path.is_dir() {
        return path.read_dir().unwrap().for_each(|entry| check(&entry.unwrap().path(), module, library));
    }
    if path.extension().is_some_and(|end| end == "rs") && !path.ends_with("tests.rs") {
        let text = std::fs::read_to_string(path).unwrap();
        let lines = text.lines().take_while(|&line| line != "mod tests {");
        let code = lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
        // A netlist points to the record of its design, which so lies below the rest of `design`.
        let code = code.replace("crate::design::record", "crate::record");
        let module = if path.to_string_lossy().contains("design/record") { "design::record" } else { module };
        for used in imports(&code).into_iter().map(|name| home(name, library)) {
            assert!((module, used) != ("analysis", "sim"), "{} must reach the engines through `solve`", path.display());
            // A question says what it wants to know, and `solve` chooses and drives the simulator.
            assert!((module, used) != ("analysis", "sim"), "{} must ask solve, not sim", path.display());
            assert!(used == module || layer_of(used) < layer_of(module), "{} uses {used}", path.display());
        }
    }
}

#[test]
fn no_module_uses_a_later_layer_or_its_own() {
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let library = std::fs::read_to_string(sources.join("lib.rs")).unwrap();
    let is_library = |path: &PathBuf| !["lib.rs", "main.rs", "cli"].iter().any(|name| path.ends_with(name));
    for path in sources.read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(is_library) {
        let module = path.file_stem().unwrap().to_str().unwrap();
        assert!(layer_of(module).is_some(), "give {module} a layer");
        check(&path, module, &library);
    }
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|end| end == "rs").then(|| path.to_owned())),
    }
}

/// Each is a crate of its own, so the compiler holds it to what the library exports. That leaves three ways around.
#[test]
fn the_command_and_python_use_only_the_public_api() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let library = std::fs::read_to_string(root.join("src/lib.rs")).unwrap();
    assert!(!library.contains("mod cli") && !library.contains("mod python"), "a front end is part of the library");
    assert_eq!(library.matches("doc(hidden)").count(), 1, "only `internals` is exported and not documented");
    for path in ["src/main.rs", "src/cli", "crates/python/src"].iter().flat_map(|path| rust_files(&root.join(path))) {
        let code = std::fs::read_to_string(&path).unwrap().replace("#[path = \"../../../src/cli/mod.rs\"]", "");
        assert!(!code.contains("internals") && !code.contains("#[path"), "{} reaches into the library", path.display());
    }
}

#[test]
fn imports_are_found_in_every_form() {
    assert_eq!(imports("use crate::{a::{b, c}, D,\n}; crate::e(f, g); $crate::h::I"), ["a", "D", "e", "h"]);
}
