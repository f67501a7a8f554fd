//! Chooses line breaks, by Oppen's method: a group goes on one line if it fits, and otherwise
//! breaks its lines.
//!
//! The document is a flat list, so neither building, measuring nor dropping it recurses, and each
//! takes linear time. Indentation stops growing at half the width, which keeps the output linear
//! too.
//!
//! The document `open "f" break "aaaa" break "bbbb" close`, with `Line` breaks of indent 2, gives:
//!
//! ```text
//! width 20        width 8
//! f aaaa bbbb     f
//!                   aaaa
//!                   bbbb
//! ```
//!
//! A backward pass measures how much must fit at each group and break, and a forward pass writes.

use std::fmt::{self, Write};

/// How far past the width a run of short texts, each at most `SHORT` bytes, may go before it is
/// cut.
const OVERHANG: usize = 8;
const SHORT: usize = 4;

/// A place where a line may end. Otherwise it is one space.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Break {
    /// Ends the line whenever its group does not fit.
    Line,
    /// As `Line`, and starts the new line with the `|` that a first case may have.
    Case,
    /// Ends the line if what follows, up to the group's next break, does not fit.
    Fill,
    /// Ends the line if what follows, up to the very next break, does not fit.
    Greedy,
    /// Always ends the line.
    Hard,
}

enum DocumentPiece {
    /// So many bytes of the text.
    Text(usize),
    /// `indent` is from the start of the group. `reach` is the width that must fit, once measured.
    Gap {
        gap: Break,
        indent: u8,
        reach: usize,
    },
    Open {
        reach: usize,
    },
    Close,
}

#[derive(Default)]
pub(super) struct Document {
    text: String,
    pieces: Vec<DocumentPiece>,
}

impl Document {
    pub fn text(&mut self, text: &str) {
        self.text.push_str(text);
        self.pieces.push(DocumentPiece::Text(text.len()));
    }

    pub fn gap(&mut self, gap: Break, indent: u8) {
        self.pieces.push(DocumentPiece::Gap {
            gap,
            indent,
            reach: 0,
        });
    }

    pub fn open(&mut self) {
        self.pieces.push(DocumentPiece::Open { reach: 0 });
    }

    pub fn close(&mut self) {
        self.pieces.push(DocumentPiece::Close);
    }

    /// Goes backwards, so that the distance to each following break is known.
    fn measure(&mut self) {
        // Positions are counted from the end. For each open group, `stops` has the position of its
        // own next break, and that of the first break after the group.
        let (mut here, mut next_gap, mut unread) = (0, 0, self.text.as_str());
        let mut stops = vec![(0, 0)];
        for piece in self.pieces.iter_mut().rev() {
            match piece {
                DocumentPiece::Text(length) => {
                    let (before, text) = unread.split_at(unread.len() - *length);
                    (here, unread) = (here + text.chars().count(), before);
                }
                DocumentPiece::Close => stops.push((next_gap, next_gap)),
                DocumentPiece::Open { reach } => {
                    *reach = here - stops.pop().map_or(0, |(_, after)| after)
                }
                DocumentPiece::Gap { gap, reach, .. } => {
                    let own = stops
                        .last_mut()
                        .map(|(own, _)| own)
                        .expect("the outermost group is never closed");
                    here += 1;
                    *reach = here
                        - if *gap == Break::Greedy {
                            next_gap
                        } else {
                            *own
                        };
                    (*own, next_gap) = (here, here);
                }
            }
        }
    }

    pub fn write(mut self, out: &mut impl Write, width: usize) -> fmt::Result {
        self.measure();
        let mut page = Page {
            out,
            column: 0,
            width,
        };
        let (mut unread, mut groups) = (self.text.as_str(), Vec::new());
        let (mut margin, mut fits, mut previous) = (0, false, 0);
        for piece in self.pieces {
            match piece {
                DocumentPiece::Text(length) => {
                    let text;
                    (text, unread) = unread.split_at(length);
                    // Deep code has long runs of brackets with no break in them, which are cut
                    // here. That is safe because each text starts a token.
                    let in_run = std::mem::replace(&mut previous, length).max(length) <= SHORT;
                    if in_run && page.column >= width.saturating_add(OVERHANG) {
                        page.new_line(margin)?;
                    }
                    page.write(text)?;
                }
                DocumentPiece::Open { reach } => {
                    groups.push((margin, fits));
                    // Everything inside a group that fits also fits.
                    (margin, fits) = (page.column, fits || page.has_room(reach));
                }
                DocumentPiece::Close => (margin, fits) = groups.pop().unwrap_or_default(),
                DocumentPiece::Gap { gap, indent, reach } => match gap {
                    Break::Line | Break::Case if fits => page.write(" ")?,
                    Break::Case => page
                        .new_line(margin + usize::from(indent))
                        .and_then(|()| page.write("| "))?,
                    Break::Fill | Break::Greedy if fits || page.has_room(reach) => {
                        page.write(" ")?
                    }
                    _ => page.new_line(margin + usize::from(indent))?,
                },
            }
        }
        Ok(())
    }
}

struct Page<'a, W> {
    out: &'a mut W,
    column: usize,
    width: usize,
}

impl<W: Write> Page<'_, W> {
    fn has_room(&self, reach: usize) -> bool {
        self.column + reach <= self.width
    }

    fn write(&mut self, text: &str) -> fmt::Result {
        self.column += text.chars().count();
        self.out.write_str(text)
    }

    fn new_line(&mut self, indent: usize) -> fmt::Result {
        self.column = indent.min(self.width / 2);
        write!(self.out, "\n{:1$}", "", self.column)
    }
}
