//! Yosys's JSON as it stands in the file. `yosys -h write_json` describes it.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserializer, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

use crate::error::Result;
use crate::source::Source;

/// Marks the wire that stands for its nets, among their other names: in RTL, the one that is declared as a register.
pub(crate) const OWN_NAME: &str = "errprop_own_name";
/// Marks a register that blocking assignments use as a variable. It is state only if something reads its old value.
pub(crate) const VARIABLE: &str = "errprop_variable";
/// The declared indices of a memory's bits, as `LEFT:RIGHT`. Yosys keeps only their number.
pub(crate) const BIT_RANGE: &str = "errprop_bit_range";
/// Marks a cell that is no fault site.
pub(crate) const GLUE: &str = "errprop_glue";
/// On a module: what its first reader assumed, a line for each, with the kind before a blank.
pub(crate) const ASSUMPTIONS: &str = "errprop_assumptions";

#[derive(Default, Deserialize, Serialize)]
pub(crate) struct Document {
    #[serde(default)]
    pub creator: String,
    pub modules: Entries<JsonModule>,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct JsonModule {
    pub attributes: Values,
    pub ports: Entries<JsonWire>,
    pub cells: Entries<JsonCell>,
    pub memories: Entries<JsonMemory>,
    pub netnames: Entries<JsonWire>,
}

/// A port, or a name of some nets.
#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct JsonWire {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<JsonDirection>,
    pub hide_name: u8,
    /// The least significant first.
    pub bits: Vec<JsonBit>,
    /// The lowest index, and whether it stands on the left.
    pub offset: i32,
    pub upto: u8,
    pub signed: u8,
    pub attributes: Values,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum JsonDirection {
    Input,
    Output,
    Inout,
}

#[derive(Default, Deserialize, Serialize)]
pub(crate) struct JsonCell {
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(default)]
    pub parameters: Values,
    #[serde(default)]
    pub attributes: Values,
    #[serde(default)]
    pub port_directions: BTreeMap<String, JsonDirection>,
    pub connections: Entries<Vec<JsonBit>>,
}

#[derive(Deserialize, Serialize)]
pub(crate) struct JsonMemory {
    #[serde(default)]
    pub attributes: Values,
    pub width: u32,
    pub start_offset: i64,
    pub size: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub(crate) enum JsonBit {
    Net(u32),
    Constant(Constant),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) enum Constant {
    #[serde(rename = "0")]
    Zero,
    #[serde(rename = "1")]
    One,
    #[serde(rename = "x", alias = "z")]
    Unknown,
}

/// Parameters or attributes. A number is mostly a string of binary digits, the most significant first.
#[derive(Clone, Default, Deserialize, Serialize)]
pub(crate) struct Values(pub BTreeMap<String, Value>);

/// The members of an object, in the order of the file.
pub(crate) struct Entries<T>(pub Vec<(String, T)>);

impl Document {
    pub fn parse(source: &Source) -> Result<Document> {
        serde_json::from_str(&source.text).map_err(|cause| {
            let line_start: usize = source.text.split_inclusive('\n').take(cause.line().max(1) - 1).map(str::len).sum();
            let text = cause.to_string();
            let text = text.rsplit_once(" at line ").map_or(text.as_str(), |(cause, _)| cause);
            source.error_at(line_start + cause.column().saturating_sub(1), format!("this is not Yosys's JSON: {text}"))
        })
    }
}

impl JsonBit {
    pub const UNKNOWN: JsonBit = JsonBit::Constant(Constant::Unknown);

    pub fn of(value: Option<bool>) -> JsonBit {
        JsonBit::Constant(value.map_or(Constant::Unknown, |value| if value { Constant::One } else { Constant::Zero }))
    }

    pub fn net(self) -> Option<u32> {
        if let JsonBit::Net(net) = self { Some(net) } else { None }
    }

    pub fn value(self) -> Option<bool> {
        [false, true].into_iter().find(|&value| self == JsonBit::of(Some(value)))
    }
}

impl JsonWire {
    /// Its left and right index, if it is a bus.
    pub fn range(&self) -> Option<(i32, i32)> {
        let highest = self.offset.saturating_add(self.bits.len() as i32 - 1);
        let is_bus = self.bits.len() > 1 || self.offset != 0 || self.attributes.is_set("single_bit_vector");
        is_bus.then_some(if self.upto == 0 { (highest, self.offset) } else { (self.offset, highest) })
    }
}

impl JsonCell {
    /// What a pin is connected to. That is nothing if the cell has no such pin.
    pub fn pin(&self, name: &str) -> &[JsonBit] {
        self.connections.0.iter().find(|(pin, _)| pin == name).map_or(&[], |(_, bits)| bits)
    }

    /// The name of the memory that it is a port of.
    pub fn memory(&self) -> Option<&str> {
        self.parameters.text("MEMID").map(|name| name.strip_prefix('\\').unwrap_or(name))
    }
}

impl Values {
    pub fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.as_str()
    }

    /// The bits of a number, the least significant first. An X is `None`. There are none if it is not set.
    pub fn bits(&self, name: &str) -> Vec<Option<bool>> {
        match self.0.get(name) {
            Some(Value::String(text)) if text.bytes().all(|digit| b"01xz".contains(&digit)) => {
                text.bytes().rev().map(|digit| (digit < b'x').then_some(digit == b'1')).collect()
            }
            // Yosys adds a blank to a text that could be taken for a number.
            Some(Value::String(text)) => {
                let is_padded = text.trim_end_matches(' ').bytes().all(|digit| b"01xz".contains(&digit));
                let text = text.strip_suffix(' ').filter(|_| is_padded).unwrap_or(text);
                text.bytes().rev().flat_map(|byte| (0..8).map(move |at| Some(byte >> at & 1 == 1))).collect()
            }
            Some(Value::Number(number)) => (0..32).map(|at| number.as_i64().map(|all| all >> at & 1 == 1)).collect(),
            _ => Vec::new(),
        }
    }

    pub fn number(&self, name: &str) -> u64 {
        self.bits(name).iter().rev().fold(0, |number, &bit| number << 1 | u64::from(bit == Some(true)))
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.bits(name).contains(&Some(true))
    }

    pub fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.0.insert(name.to_owned(), value.into());
    }
}

impl<T> Entries<T> {
    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> + Clone {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    pub fn values(&self) -> impl Iterator<Item = &T> + Clone {
        self.0.iter().map(|(_, value)| value)
    }
}

impl<T> Default for Entries<T> {
    fn default() -> Self {
        Entries(Vec::new())
    }
}

impl<T: Serialize> Serialize for Entries<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Entries<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(EntriesVisitor(PhantomData))
    }
}

struct EntriesVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for EntriesVisitor<T> {
    type Value = Entries<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> std::result::Result<Entries<T>, A::Error> {
        std::iter::from_fn(|| members.next_entry().transpose()).collect::<std::result::Result<_, _>>().map(Entries)
    }
}

/// A derived reader would build and drop an error for each constant, of which a memory's contents have millions.
impl<'de> Deserialize<'de> for JsonBit {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(BitVisitor)
    }
}

struct BitVisitor;

impl Visitor<'_> for BitVisitor {
    type Value = JsonBit;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the number of a net, or a constant in quotes")
    }

    fn visit_u64<E: de::Error>(self, net: u64) -> std::result::Result<JsonBit, E> {
        u32::deserialize(net.into_deserializer()).map(JsonBit::Net)
    }

    fn visit_str<E: de::Error>(self, digit: &str) -> std::result::Result<JsonBit, E> {
        Constant::deserialize(digit.into_deserializer()).map(JsonBit::Constant)
    }
}
