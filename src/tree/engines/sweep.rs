//! A diagram as a flat list of steps, through which many sets of probabilities run at once.
//!
//! Only edges that the top needs get a step, and a slot is used again after its last reader. So the
//! memory is that of the diagram's widest cut, and mostly stays in the cache.

use super::modular::{Modular, Variable};

pub(crate) const LANES: usize = 32;

/// One number for each trial or time. It fills whole cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Lanes = Lanes([0.0; LANES]);

    /// A loop that the compiler vectorises, if `value` is inlined and has no branch.
    #[inline(always)]
    pub fn each(mut value: impl FnMut(usize) -> f64) -> Lanes {
        let mut lanes = Lanes::ZERO;
        for lane in 0..LANES {
            lanes[lane] = value(lane);
        }
        lanes
    }
}

impl std::ops::Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl std::ops::IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

/// `into = zero · low + one · high`, all by slot.
struct SweepStep {
    into: u32,
    /// The slots of `zero`, `one`, `low` and `high`.
    reads: [u32; 4],
}

/// Slots 0 and 1 hold the constants. Then each event has two: that it does not occur, and that it does.
pub(crate) struct Sweep {
    pub events: Vec<usize>,
    steps: Vec<SweepStep>,
    slots: usize,
    top: u32,
}

impl Sweep {
    pub fn new(diagram: &Modular) -> Sweep {
        let edges = 2 * diagram.store.len() as u32;
        // The weights of an event's level are numbered on from the edges.
        let (mut events, mut weights) = (Vec::new(), Vec::new());
        for variable in &diagram.variables {
            let next = edges + 2 * events.len() as u32;
            weights.push(match *variable {
                Variable::Event(_) => [next, next + 1],
                Variable::Module(edge) => [edge ^ 1, edge],
            });
            events.extend(if let Variable::Event(event) = *variable { Some(event) } else { None });
        }
        let reads = |edge: u32| {
            let (level, low, high) = diagram.store.branches(edge);
            let [zero, one] = weights[level as usize];
            [zero, one, low, high]
        };
        let mut readers = vec![0_u32; edges as usize + 2 * events.len()];
        readers[diagram.top() as usize] = 1;
        for edge in (2..edges).rev() {
            if readers[edge as usize] > 0 {
                reads(edge).into_iter().for_each(|read| readers[read as usize] += 1);
            }
        }
        let mut slots = 2 + 2 * events.len() as u32;
        let mut slot_of: Vec<u32> = (0..edges).chain(2..slots).collect();
        let (mut steps, mut free) = (Vec::new(), Vec::new());
        for edge in 2..edges {
            if readers[edge as usize] == 0 {
                continue;
            }
            for read in reads(edge).into_iter().filter(|read| (2..edges).contains(read)) {
                readers[read as usize] -= 1;
                free.extend((readers[read as usize] == 0).then_some(slot_of[read as usize]));
            }
            slot_of[edge as usize] = free.pop().unwrap_or(slots);
            slots = slots.max(slot_of[edge as usize] + 1);
            steps.push(SweepStep {
                into: slot_of[edge as usize],
                reads: reads(edge).map(|read| slot_of[read as usize]),
            });
        }
        Sweep { events, steps, slots: slots as usize, top: slot_of[diagram.top() as usize] }
    }

    /// How many slots a run needs.
    pub fn slots(&self) -> usize {
        self.slots
    }

    /// The top's probability, given that of each of `events` by its position there.
    #[inline(always)]
    pub fn probability<'a>(&self, slots: &mut [Lanes], event: impl Fn(usize) -> &'a Lanes) -> Lanes {
        self.load(slots, 1.0, event);
        for &SweepStep { into, reads } in &self.steps {
            slots[into as usize] = mixed(slots, reads);
        }
        let top = &slots[self.top as usize];
        Lanes::each(
            #[inline(always)]
            |lane| top[lane].min(1.0),
        )
    }

    /// How fast the top's probability rises if those of the events rise at these rates.
    #[inline(always)]
    pub fn slope<'a>(
        &self,
        [slots, slopes]: [&mut [Lanes]; 2],
        event: impl Fn(usize) -> &'a Lanes,
        rate: impl Fn(usize) -> &'a Lanes,
    ) -> Lanes {
        self.load(slots, 1.0, event);
        self.load(slopes, 0.0, rate);
        for &SweepStep { into, reads } in &self.steps {
            let [zero, one, low, high] = reads.map(|slot| slot as usize);
            let slope = Lanes::each(
                #[inline(always)]
                |lane| {
                    let below = slots[zero][lane] * slopes[low][lane] + slots[one][lane] * slopes[high][lane];
                    below + slopes[one][lane] * (slots[high][lane] - slots[low][lane])
                },
            );
            (slots[into as usize], slopes[into as usize]) = (mixed(slots, reads), slope);
        }
        slopes[self.top as usize]
    }

    /// `whole` is what a value and its complement add up to.
    #[inline(always)]
    fn load<'a>(&self, slots: &mut [Lanes], whole: f64, event: impl Fn(usize) -> &'a Lanes) {
        (slots[0], slots[1]) = (Lanes::ZERO, Lanes([whole; LANES]));
        for at in 0..self.events.len() {
            let given = event(at);
            slots[2 + 2 * at] = Lanes::each(
                #[inline(always)]
                |lane| whole - given[lane],
            );
            slots[3 + 2 * at] = *given;
        }
    }
}

#[inline(always)]
fn mixed(slots: &[Lanes], [zero, one, low, high]: [u32; 4]) -> Lanes {
    let (zero, one) = (&slots[zero as usize], &slots[one as usize]);
    let (low, high) = (&slots[low as usize], &slots[high as usize]);
    Lanes::each(
        #[inline(always)]
        |lane| zero[lane] * low[lane] + one[lane] * high[lane],
    )
}
