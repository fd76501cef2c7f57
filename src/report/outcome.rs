//! One fault of a program: as sections of small tables, and as a Verilog module that applies it in a simulator.

use super::explanation::Section;
use super::upset;
use crate::analysis::CampaignOutcome;
use crate::analysis::outcomes::Followed;
use crate::error::{Error, Result};
use crate::fault::{Effect, FaultSite};
use crate::formats::KEYWORDS;
use crate::netlist::Node;
use crate::pattern::split_bit;
use crate::table::{Cell, Row};

fn verdict(followed: &Followed) -> String {
    let Followed { upset, outcome, last_cycles: [good, last], .. } = followed;
    let ending = match outcome {
        CampaignOutcome::Masked => format!("done in cycle {last} with the right results, as without the fault"),
        CampaignOutcome::Mistimed => format!("done with the right results, in cycle {last} instead of {good}"),
        CampaignOutcome::Corrupted => format!("done in cycle {last} with other results"),
        CampaignOutcome::Hung => format!("not done by cycle {last}"),
        CampaignOutcome::Detected => format!("an alarm is raised in cycle {last}"),
    };
    let doubt = if upset.is_unknown { "the outcome is unknown, and can be " } else { "" };
    format!(
        "{} {} cycle {}: {doubt}{outcome}, {ending}",
        upset.site.escape_debug(),
        upset::verb(upset),
        upset.cycles.start
    )
}

pub(crate) fn sections<'a>(followed: &'a Followed) -> Vec<Section<'a>> {
    let Followed { fault, first_read, last_wrong, first_error, last_cycles: [good, last], .. } = *followed;
    let is_gone = last_wrong.filter(|&cycle| cycle < last && fault.timing.is_transient());
    let mut events = [
        ("fault", Some(fault.start())),
        ("first read", first_read),
        ("last wrong at its site", is_gone),
        ("first wrong result", first_error),
        ("last cycle", Some(last)),
        ("fault-free last cycle", Some(good)),
    ];
    events.sort_by_key(|&(_, cycle)| cycle);
    let event = |(name, cycle): (&'static str, Option<u64>)| Some(vec![name.into(), Cell::Count(cycle?)]);
    let course = match (first_read, is_gone) {
        (Some(_), _) => "Its course",
        (None, Some(_)) => "It is overwritten before anything reads it",
        (None, None) => "Nothing reads a wrong value from it",
    };

    let mut results = Vec::<(u64, Row)>::new();
    for own in &followed.results {
        for at in 0..own.offered[0].len().max(own.offered[1].len()) {
            let both = own.offered.each_ref().map(|run| run.get(at));
            let cells = both.into_iter().flat_map(|own| {
                own.map_or([Cell::Empty, Cell::Empty], |(cycle, value)| [value.as_str().into(), Cell::Count(*cycle)])
            });
            let state = match both {
                [Some(good), Some(faulty)] if good.1 == faulty.1 => "right",
                [Some(_), Some(_)] => "wrong",
                [Some(_), None] => "missing",
                [None, _] => "surplus",
            };
            let row = [format!("{} #{at}", own.name).into()].into_iter().chain(cells).chain([state.into()]).collect();
            results.push((if state == "right" { u64::MAX } else { at as u64 }, row));
        }
    }
    let others = results.iter().filter(|(order, _)| *order < u64::MAX).count();
    let title = format!("Results that differ, which come first: {others} of {}", results.len());
    results.sort_by_key(|&(order, _)| order);
    let section =
        |key, title: String, columns: &[&'static str], rows| Section { key, title, columns: columns.to_vec(), rows };
    let mut sections = vec![
        section("verdict", verdict(followed), &[], Vec::new()),
        section("course", course.to_owned(), &["event", "cycle"], events.into_iter().filter_map(event).collect()),
        section(
            "results",
            title,
            &["result", "fault_free", "fault_free_cycle", "faulty", "faulty_cycle", "is"],
            results.into_iter().map(|(_, row)| row).collect(),
        ),
    ];
    sections.extend(upset::sections(&followed.upset).into_iter().filter(|own| own.key == "flip-flops"));
    sections
}

/// A name of errprop's, such as `cpu/bank[1].state[3]`, as Verilog has it below the top.
fn hierarchical(name: &str) -> Result<String> {
    if name.contains(|letter: char| !letter.is_ascii_graphic() || "`\"".contains(letter)) || name.contains("//") {
        return Err(Error::input(format!(
            "`{}` has a character that no name can have in all simulators",
            name.escape_debug()
        )));
    }
    let is_plain = |name: &str| {
        name.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '_')
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "_$".contains(letter))
            && !KEYWORDS.split_whitespace().any(|keyword| keyword == name)
    };
    let part = |part: &str| {
        let whole = std::iter::successors(Some(part), |own| Some(split_bit(own)?.0)).last().unwrap_or(part);
        if is_plain(whole) { part.to_owned() } else { format!("\\{whole} {}", &part[whole.len()..]) }
    };
    Ok(Vec::from_iter(name.split(['/', '.']).map(part)).join("."))
}

/// A module that waits for the fault's cycle, and then changes the register or word in the user's own simulation.
pub(crate) fn module(followed: &Followed) -> Result<String> {
    let Followed { netlist, fault, upset, .. } = followed;
    let is_register = |node| matches!(netlist.node(node), Node::FlipFlop(_)) && netlist.rtl_sources().is_some();
    let site = match fault.site() {
        // A word of one bit may be a scalar, which takes no index.
        FaultSite::Bit(bit) if netlist.memories()[usize::from(bit.memory)].width() == 1 => bit.word_name(netlist),
        FaultSite::Bit(_) => upset.site.clone(),
        FaultSite::Net(node) if is_register(node) => upset.site.clone(),
        _ => {
            let cause = "is neither a register of RTL nor a bit of a memory, so a module cannot apply its fault";
            return Err(Error::input(format!("`{}` {cause}", upset.site)));
        }
    };
    let (clock, is_falling) =
        followed.clock.ok_or_else(|| Error::input("the design has no clock whose edges a module could count"))?;
    let [site, clock] =
        [hierarchical(&site)?, hierarchical(netlist.name_of(clock))?].map(|name| format!("`ERRPROP_DUT.{name}"));
    let scope = hierarchical(followed.scope.unwrap_or("tb.dut"))?;
    let (before, after, cycle) = (u8::from(is_falling), u8::from(!is_falling), fault.start());
    // Icarus Verilog 11 crashes on a `wait` that is never reached.
    let counting = match cycle {
        0 => String::new(),
        _ => format!(
            "    repeat ({cycle}) begin\n      wait ({clock} === 1'b{before});\n      wait ({clock} === 1'b{after});\n    end\n"
        ),
    };
    let action = match fault.effect() {
        Effect::Stuck(value) => {
            format!("forever begin\n      {site} = 1'b{};\n      @({site});\n    end", u8::from(value))
        }
        _ => format!("{site} = ~{site};"),
    };
    Ok(format!(
        "// {verdict}
//
// Compile it beside your testbench, as a further top module. ERRPROP_DUT is the path of the design's instance.
// If your registers change with a delay, define ERRPROP_DELAY as a time after which they have.
`ifndef ERRPROP_DUT
`define ERRPROP_DUT {scope}
`endif
module errprop_fault;
  reg turn;
  initial begin
{counting}    // Lets all that the edge has set off come first, even behind gated or divided clocks.
    repeat (8) begin
      turn <= turn !== 1'b1;
      @(turn);
    end
`ifdef ERRPROP_DELAY
    #(`ERRPROP_DELAY);
`endif
    if ({{1'b1, {site} & 1'b0}} !== 2'b10) begin
      $display(\"errprop_fault: the site is not one bit here; errprop numbers the words of all dimensions in one row\");
      $finish;
    end
    {action}
  end
endmodule
",
        verdict = verdict(followed)
    ))
}
