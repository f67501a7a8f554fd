//! Templates: source text with holes.
//!
//! | Written | Becomes |
//! |---|---|
//! | `$int`, `$('a list)` | An expression of that type. |
//! | `#int` | A leaf: a variable, a constant or a read. |
//! | `^'a` | An `int` that depends on an expression of that type. See `digest.rs`. |
//! | `^all[p: 'a, q: 'b]` | An `int` that depends on `p` and `q`. |
//! | `?(int ref)`, `?counter` | A variable of that type or [`Role`], the same one each time. |
//! | `&'i.add` | The library's module for that type, as in `Int32.add`. |
//! | `@'n` | The name of that type of numbers, as in `Bytes.get_int32_le`. |
//! | `%index` | A phrase of that name, from `forms::PHRASES`. |
//! | `$int[p: float, i: counter]` | A hole with `p` and `i` in scope. |
//! | `` `+ - *` `` | One of these words. |
//!
//! A row does not apply where a `?` finds no variable. The names in square brackets are bound by
//! the template's own text, and are replaced by fresh ones throughout it.
//!
//! A type variable is fixed by the type that is wanted, or else at random. `'d` and `'e` stand for
//! data. Three families follow: `'i` is a sized integer, `'n` is one of those or `float32`, and
//! `'p` and `'q` are packed arrays. The other variables stand for any type.

use super::scope::{Generator, Role};
use super::ty::{Bindings, Ty};

/// What fills a `$` hole: an expression, or a pattern when the template is read as a pattern.
pub type Expansion<'a> = &'a dyn Fn(&mut Generator, &Ty) -> String;

pub struct Template {
    pieces: Vec<Piece>,
    /// The names that some hole may use.
    binders: Vec<&'static str>,
}

enum Piece {
    Text(&'static str),
    /// An index into `binders`.
    Binder(usize),
    OneOf(Vec<&'static str>),
    Variable(Sort),
    Module(Ty),
    TypeName(Ty),
    /// A hole, and the binders that are in scope there.
    Hole(Hole, Vec<(&'static str, Sort)>),
}

enum Hole {
    Expression(Ty),
    Leaf(Ty),
    Digest(Ty),
    /// A digest of the binders that are in scope in the hole.
    DigestOfAll,
    Phrase(&'static str),
}

/// The type of a variable, and the part that it plays in loops, if any.
#[derive(PartialEq)]
struct Sort(Ty, Option<Role>);

impl Sort {
    fn parse(text: &'static str) -> Self {
        Role::named(text).map_or_else(
            || Self(Ty::parse(text), None),
            |role| Self(role.ty(), Some(role)),
        )
    }
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '\''
}

/// Splits off a word, or a group in round brackets.
fn split_operand(text: &str) -> (&str, &str) {
    let mut depth = 0;
    let end = text.find(|c| {
        let is_outside = depth == 0 && c != '(';
        depth += i32::from(c == '(') - i32::from(c == ')');
        is_outside && (text.starts_with('(') || !is_in_word(c))
    });
    text.split_at(end.unwrap_or(text.len()))
}

impl Template {
    pub fn parse(mut rest: &'static str) -> Self {
        let mut pieces = Vec::new();
        while let Some(first) = rest.chars().next() {
            let (piece, after) = match (first, &rest[first.len_utf8()..]) {
                ('`', after) => {
                    let (words, after) = after.split_once('`').expect("a closing backtick");
                    (Piece::OneOf(words.split_whitespace().collect()), after)
                }
                ('&' | '@', after) if after.starts_with('\'') => {
                    let (ty, after) = split_operand(after);
                    let piece = if first == '&' {
                        Piece::Module
                    } else {
                        Piece::TypeName
                    };
                    (piece(Ty::parse(ty)), after)
                }
                ('$' | '#' | '^' | '?' | '%', after)
                    if after.starts_with(|c| is_in_word(c) || c == '(') =>
                {
                    Self::parse_hole(first, after)
                }
                _ => {
                    let word = rest.find(|c| !is_in_word(c)).unwrap_or(rest.len());
                    let (text, after) = rest.split_at(word.max(first.len_utf8()));
                    (Piece::Text(text), after)
                }
            };
            pieces.push(piece);
            rest = after;
        }
        let mut binders = Vec::new();
        for piece in &pieces {
            if let Piece::Hole(_, in_scope) = piece {
                binders.extend(in_scope.iter().map(|binder| binder.0));
            }
        }
        binders.sort_unstable();
        binders.dedup();
        for piece in &mut pieces {
            if let Piece::Text(word) = piece
                && let Ok(index) = binders.binary_search(word)
            {
                *piece = Piece::Binder(index);
            }
        }
        Self { pieces, binders }
    }

    fn parse_hole(sign: char, text: &'static str) -> (Piece, &'static str) {
        let (operand, rest) = split_operand(text);
        let hole = match sign {
            '?' => return (Piece::Variable(Sort::parse(operand)), rest),
            '$' => Hole::Expression(Ty::parse(operand)),
            '#' => Hole::Leaf(Ty::parse(operand)),
            '^' if operand == "all" => Hole::DigestOfAll,
            '^' => Hole::Digest(Ty::parse(operand)),
            _ => Hole::Phrase(operand),
        };
        let Some((list, rest)) = rest.strip_prefix('[').and_then(|rest| rest.split_once(']'))
        else {
            return (Piece::Hole(hole, Vec::new()), rest);
        };
        let binders = list
            .split(',')
            .map(|binder| binder.split_once(':').expect("a binder has a type"));
        (
            Piece::Hole(
                hole,
                binders
                    .map(|(name, sort)| (name.trim(), Sort::parse(sort.trim())))
                    .collect(),
            ),
            rest,
        )
    }

    /// Whether its text needs no brackets as an argument.
    pub fn is_atom(&self) -> bool {
        self.pieces.len() == 1 && !matches!(self.pieces[0], Piece::Hole(Hole::Phrase(_), _))
    }
}

impl Generator {
    /// The text of a template that is not in a table.
    pub fn write(&mut self, template: &'static str) -> String {
        self.fill(
            &Template::parse(template),
            Bindings::new(),
            &Self::expression,
        )
        .expect("its variables are in scope")
    }

    /// The text of `template`, unless it needs a variable that is not in scope.
    pub fn fill(
        &mut self,
        template: &Template,
        mut types: Bindings,
        expand: Expansion<'_>,
    ) -> Option<String> {
        // Variables come first, so that no budget is spent on a row that does not apply.
        let mut variables: Vec<(&Sort, String)> = Vec::new();
        for piece in &template.pieces {
            if let Piece::Variable(sort @ Sort(ty, role)) = piece
                && !variables.iter().any(|known| known.0 == sort)
            {
                let ty = self.instantiate(ty, &mut types);
                let name = if let Some(role) = role {
                    self.playing(*role)
                } else {
                    self.variable(&ty)
                };
                variables.push((sort, name?));
            }
        }
        let names: Vec<String> = template.binders.iter().map(|_| self.fresh()).collect();
        let mut text = String::new();
        for piece in &template.pieces {
            match piece {
                Piece::Text(own) => text += own,
                Piece::Binder(index) => text += &names[*index],
                Piece::Module(ty) => text += self.instantiate(ty, &mut types).module(),
                Piece::TypeName(ty) => {
                    text += &self.instantiate(ty, &mut types).module().to_lowercase()
                }
                Piece::OneOf(words) => text += self.choices.pick(words),
                Piece::Variable(sort) => text += &variables.iter().find(|known| known.0 == sort)?.1,
                // A pattern declares variables, which must outlive the hole.
                Piece::Hole(hole, in_scope) if in_scope.is_empty() => {
                    text += &self.fill_hole(hole, 0, &mut types, expand)
                }
                Piece::Hole(hole, in_scope) => {
                    text += &self.scoped(|this| {
                        for (binder, Sort(ty, role)) in in_scope {
                            let name = &names[template.binders.binary_search(binder).unwrap()];
                            let ty = this.instantiate(ty, &mut types);
                            this.declare_parameter(name, &ty).role = *role;
                        }
                        this.fill_hole(hole, in_scope.len(), &mut types, expand)
                    });
                }
            }
        }
        Some(text)
    }

    /// The hole's own binders are the newest `binders` variables.
    fn fill_hole(
        &mut self,
        hole: &Hole,
        binders: usize,
        types: &mut Bindings,
        expand: Expansion<'_>,
    ) -> String {
        let ty = match hole {
            Hole::Phrase(name) => return self.phrase(name),
            Hole::DigestOfAll => return self.digest_of_variables(self.variables.len() - binders),
            Hole::Expression(ty) | Hole::Leaf(ty) | Hole::Digest(ty) => self.instantiate(ty, types),
        };
        let text = if matches!(hole, Hole::Leaf(_)) {
            self.leaf(&ty)
        } else {
            expand(self, &ty)
        };
        if matches!(hole, Hole::Digest(_)) {
            self.digest(&text, &ty)
        } else {
            text
        }
    }
}
