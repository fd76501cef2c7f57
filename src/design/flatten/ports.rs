//! Notes the top's ports as they are declared, for a netlist that is written with the same.

use super::{Flattener, Scope};
use crate::design::Port;
use crate::design::record::TopPort;

impl Flattener<'_, '_> {
    pub(super) fn record_ports(&mut self, scope: &mut Scope) {
        let module = scope.module;
        let declared = |port: &Port| {
            let bits = port.bits.of(&module.bits);
            let wire = module.wire(*bits.first()?);
            let mut name = |&bit| {
                let net = self.net(scope, bit);
                self.flat.draft.name(net).to_owned()
            };
            let nets = bits.iter().rev().map(&mut name).collect();
            let Port { name, direction, is_signed, .. } = *port;
            let is_whole = wire.name == name && bits.iter().copied().eq(wire.bits());
            is_whole.then(|| TopPort { name: name.to_owned(), direction, range: wire.range, is_signed, nets })
        };
        let ports: Option<Vec<TopPort>> = module.ports.iter().filter(|_| module.is_verilog).map(declared).collect();
        (self.flat.record.ports, self.flat.record.is_fresh) = (ports.unwrap_or_default(), true);
    }
}
