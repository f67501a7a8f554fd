//! The random choices behind a program, recorded as a tree with a node for each expression.
//!
//! Zero is always the simplest choice, and a node that runs out of choices reads zeros. So any edit
//! to the record gives another valid program, and an edit inside one node leaves the others alone.

use std::vec::IntoIter;

/// The choices behind one expression or statement, and the records of those inside it.
#[derive(Clone, Default)]
pub struct Record {
    choices: Vec<usize>,
    parts: Vec<Record>,
}

/// A node that is being written.
struct OpenNode {
    choices_to_replay: IntoIter<usize>,
    parts_to_replay: IntoIter<Record>,
    written: Record,
}

impl OpenNode {
    fn replaying(Record { choices, parts }: Record) -> Self {
        Self {
            choices_to_replay: choices.into_iter(),
            parts_to_replay: parts.into_iter(),
            written: Record::default(),
        }
    }
}

pub struct Choices {
    /// Absent when a record is being replayed.
    random: Option<fastrand::Rng>,
    current: OpenNode,
    /// The nodes around `current`, outermost first.
    outer: Vec<OpenNode>,
}

impl Choices {
    pub fn random(seed: u64) -> Self {
        Self {
            random: Some(fastrand::Rng::with_seed(seed)),
            ..Self::replay(Record::default())
        }
    }

    pub fn replay(record: Record) -> Self {
        Self {
            random: None,
            current: OpenNode::replaying(record),
            outer: Vec::new(),
        }
    }

    pub fn into_record(self) -> Record {
        self.current.written
    }

    pub fn below(&mut self, bound: usize) -> usize {
        let choice = match &mut self.random {
            Some(random) => random.usize(..bound),
            None => self.current.choices_to_replay.next().unwrap_or(0) % bound,
        };
        self.current.written.choices.push(choice);
        choice
    }

    pub fn chance(&mut self, percent: usize) -> bool {
        self.below(100) + percent >= 100
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }

    pub fn weighted<T: Clone>(&mut self, options: &[(usize, T)]) -> T {
        let weights: Vec<usize> = options.iter().map(|option| option.0).collect();
        options[self
            .index_by_weight(&weights)
            .expect("some option has weight")]
        .1
        .clone()
    }

    /// An index into `weights`, unless they are all zero.
    pub fn index_by_weight(&mut self, weights: &[usize]) -> Option<usize> {
        let total: usize = weights.iter().sum();
        let mut point = (total > 0).then(|| self.below(total))?;
        weights
            .iter()
            .position(|&weight| point.checked_sub(weight).map(|rest| point = rest).is_none())
    }

    /// Begins a node inside the current one.
    pub fn open(&mut self) {
        let inner = OpenNode::replaying(self.current.parts_to_replay.next().unwrap_or_default());
        self.outer.push(std::mem::replace(&mut self.current, inner));
    }

    pub fn close(&mut self) {
        let inner = std::mem::replace(&mut self.current, self.outer.pop().expect("a node is open"));
        self.current.written.parts.push(inner.written);
    }
}

/// One way to make a node simpler.
#[derive(Clone, Copy)]
enum Edit {
    Clear,
    ReplaceByPart(usize),
    RemovePart(usize),
    ZeroChoice(usize),
}

impl Record {
    /// Simpler records, with the edits of outer nodes first. Skipping some of them is cheap.
    pub fn simplifications(&self, skip: usize) -> impl Iterator<Item = Self> {
        let mut edits = Vec::new();
        self.list_edits(&mut Vec::new(), &mut edits);
        // Whole expressions go before single choices do, since that saves the most.
        edits.sort_by_key(|(_, edit)| matches!(edit, Edit::RemovePart(_) | Edit::ZeroChoice(_)));
        edits.into_iter().skip(skip).map(|(path, edit)| {
            let mut whole = self.clone();
            let node = path
                .iter()
                .fold(&mut whole, |node, &at| &mut node.parts[at]);
            match edit {
                Edit::Clear => *node = Self::default(),
                Edit::ReplaceByPart(at) => *node = node.parts.swap_remove(at),
                Edit::RemovePart(at) => drop(node.parts.remove(at)),
                Edit::ZeroChoice(at) => node.choices[at] = 0,
            }
            whole
        })
    }

    /// Adds each edit of this node and those inside it, with the path to the node that it changes.
    fn list_edits(&self, path: &mut Vec<usize>, edits: &mut Vec<(Vec<usize>, Edit)>) {
        let of_parts =
            (0..self.parts.len()).flat_map(|at| [Edit::ReplaceByPart(at), Edit::RemovePart(at)]);
        let of_choices = (0..self.choices.len())
            .filter(|&at| self.choices[at] != 0)
            .map(Edit::ZeroChoice);
        edits.extend(
            [Edit::Clear]
                .into_iter()
                .chain(of_parts)
                .chain(of_choices)
                .map(|edit| (path.clone(), edit)),
        );
        for (at, part) in self.parts.iter().enumerate() {
            path.push(at);
            part.list_edits(path, edits);
            path.pop();
        }
    }
}
