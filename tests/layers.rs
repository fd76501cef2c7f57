//! Imports run one way, as `docs/architecture.md` says.

use std::path::Path;

/// A module may use those of earlier layers. Within a layer, none knows another.
const LAYERS: [&[&str]; 6] =
    [&["netlist"], &["formats", "model", "sim", "boolean"], &["analysis"], &["diagnosis"], &["report"], &["cli"]];

fn check(path: &Path, forbidden: &[&str]) {
    if path.is_dir() {
        return path.read_dir().unwrap().for_each(|entry| check(&entry.unwrap().path(), forbidden));
    }
    if path.extension().is_some_and(|end| end == "rs") && !path.ends_with("tests.rs") {
        let text = std::fs::read_to_string(path).unwrap();
        let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for module in forbidden {
            assert!(!product.contains(&format!("crate::{module}::")), "{} uses {module}", path.display());
        }
    }
}

#[test]
fn no_module_uses_a_later_layer_or_its_own() {
    for (index, layer) in LAYERS.iter().enumerate() {
        for module in *layer {
            let forbidden: Vec<&str> = LAYERS[index..].concat().into_iter().filter(|other| other != module).collect();
            check(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(module), &forbidden);
        }
    }
}
