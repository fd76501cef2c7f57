//! Places the gates of a small circuit and routes its wires, with the crate `layout-rs`.

use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use serde_json::{Value, json};

use crate::netlist::Netlist;

/// Beyond these a whole schematic is unreadable and slow to lay out; the page then draws cones.
const MAX_NODES: usize = 300;
const MAX_PINS: usize = 700;
const MAX_DEPTH: usize = 40;

/// Collects each wire as its two ends and an SVG path.
#[derive(Default)]
struct Wires(Vec<Value>);

impl RenderBackend for Wires {
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        _: (bool, bool),
        _: &StyleAttr,
        ends: Option<String>,
        _: &str,
    ) {
        let point = |point: Point| format!("{:.0} {:.0}", point.x, point.y);
        let mut curve = format!("M{}C{}", point(path[0].0), point(path[0].1));
        for (index, &(control, end)) in path[1..].iter().enumerate() {
            curve += &format!("{}{} {}", if index == 0 { " " } else { "S" }, point(control), point(end));
        }
        let ends: Vec<usize> = ends.unwrap_or_default().split(' ').filter_map(|end| end.parse().ok()).collect();
        self.0.push(json!([ends[0], ends[1], curve]));
    }

    fn draw_rect(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>, _: Option<ClipHandle>) {}

    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_circle(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_text(&mut self, _: Point, _: &str, _: &StyleAttr) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}

/// Each node's centre and size, and the wires; or null for a circuit that is too large.
pub(super) fn layout(netlist: &Netlist) -> Value {
    let pins: usize = netlist.nodes().map(|node| netlist.pins(node).len()).sum();
    if !(1..=MAX_NODES).contains(&netlist.node_count()) || pins > MAX_PINS || netlist.summary().depth > MAX_DEPTH {
        return Value::Null;
    }
    let mut graph = VisualGraph::new(Orientation::LeftToRight);
    let gate = || {
        Element::create(
            ShapeKind::new_box("gate  \n "),
            StyleAttr::simple(),
            Orientation::LeftToRight,
            Point::new(100.0, 40.0),
        )
    };
    let handles: Vec<_> = netlist.nodes().map(|_| graph.add_node(gate())).collect();
    for node in netlist.nodes() {
        for pin in netlist.pins(node) {
            let properties = Some(format!("{} {}", pin.index(), node.index()));
            graph.add_edge(Arrow { properties, ..Arrow::simple("") }, handles[pin.index()], handles[node.index()]);
        }
    }
    let mut wires = Wires::default();
    graph.do_it(false, false, false, &mut wires);
    let place = |&handle| {
        let (centre, size) = (graph.pos(handle).center(), graph.pos(handle).size(false));
        [centre.x, centre.y, size.x, size.y].map(|length| length.round() as i64)
    };
    json!({ "boxes": handles.iter().map(place).collect::<Vec<_>>(), "wires": wires.0 })
}
