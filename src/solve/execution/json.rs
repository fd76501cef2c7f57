//! JSON in the one spelling that a checkpoint's digests are taken of: that of Python's `json.dumps` with sorted keys.

use std::fmt::Write;

use serde_json::Value;

pub(super) fn canonical(value: &Value) -> String {
    let joined = |items: Vec<String>| items.join(", ");
    match value {
        Value::Number(number) if number.is_f64() => float(number.as_f64().unwrap_or_default()),
        Value::String(text) => string(text),
        Value::Array(items) => format!("[{}]", joined(items.iter().map(canonical).collect())),
        Value::Object(members) => {
            let mut members = Vec::from_iter(members);
            members.sort_by_key(|&(key, _)| key);
            format!(
                "{{{}}}",
                joined(members.iter().map(|(key, value)| format!("{}: {}", string(key), canonical(value))).collect())
            )
        }
        plain => plain.to_string(),
    }
}

/// An exponent has a sign and at least two digits.
fn float(value: f64) -> String {
    let text = format!("{value:?}");
    match text.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) => format!("{digits}e{exponent:+03}"),
        None => text,
    }
}

/// All beyond ASCII is escaped.
fn string(text: &str) -> String {
    let mut escaped = String::new();
    for unit in Value::from(text).to_string().encode_utf16() {
        match u8::try_from(unit).ok().filter(|&byte| byte < 0x7f) {
            Some(byte) => escaped.push(byte.into()),
            None => _ = write!(escaped, "\\u{unit:04x}"),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    #[test]
    fn is_what_python_writes() {
        let value = serde_json::json!({"b": [1e-9, 0.0001, 2.5e-5, 1.0, 1e16, 3, null], "a": "ä\"\n😀"});
        let python = r#"{"a": "\u00e4\"\n\ud83d\ude00", "b": [1e-09, 0.0001, 2.5e-05, 1.0, 1e+16, 3, null]}"#;
        assert_eq!(super::canonical(&value), python);
    }
}
