//! Tables of forms, and drawing a form from one.

use super::profile::Topic;
use super::scope::Generator;
use super::template::{Expansion, Template};
use super::ty::{Bindings, Ty};

/// Sections of rows. `Key` tells what the rows of a section make: a type, or a named phrase.
pub type Table<Key> = Vec<(Key, Vec<Row>)>;

pub struct Row {
    /// A row of weight 0 is drawn only when no other applies.
    pub weight: usize,
    pub topic: Topic,
    pub form: Form,
}

pub enum Form {
    Template(Template),
    /// A form that needs more logic than a template has. It is given the type that is wanted, and
    /// gives an atom, or `None` where it does not apply.
    Method(fn(&mut Generator, &Ty) -> Option<String>),
}

/// Builds a [`Table`]. A row is a weight, a topic, and a template or the name of a method.
macro_rules! table {
    ($key:expr; $($section:literal { $($weight:literal $topic:ident $form:tt)* })*) => {
        std::sync::LazyLock::new(|| vec![$(
            ($key($section), vec![$(Row { weight: $weight, topic: Topic::$topic, form: table!(@form $form) }),*])
        ),*])
    };
    (@form $template:literal) => { Form::Template(Template::parse($template)) };
    (@form $method:ident) => { Form::Method(Generator::$method) };
}

pub(super) use table;

/// The rows of all the sections that `ty` fits, each with the section's type.
pub fn rows_for<'t>(table: &'t Table<Ty>, ty: &Ty) -> Vec<(&'t Ty, &'t Row)> {
    let mut found = Vec::new();
    for (section, rows) in table
        .iter()
        .filter(|(section, _)| section.fits(ty, &mut Bindings::new()))
    {
        found.extend(rows.iter().map(|row| (section, row)));
    }
    found
}

impl Generator {
    /// An atom of type `ty` from `table`.
    pub fn draw(&mut self, table: &Table<Ty>, ty: &Ty) -> Option<String> {
        self.draw_from(rows_for(table, ty), ty, &Self::expression)
    }

    /// An atom of type `ty` from one of `rows`. `expand` fills the `$` holes of a template.
    pub fn draw_from(
        &mut self,
        rows: Vec<(&Ty, &Row)>,
        ty: &Ty,
        expand: Expansion<'_>,
    ) -> Option<String> {
        self.first_that_applies(rows, |this, section, form| match form {
            Form::Method(method) => method(this, ty),
            Form::Template(template) => {
                let mut bindings = Bindings::new();
                section.fits(ty, &mut bindings);
                let text = this.fill(template, bindings, expand)?;
                // In an untyped program even a literal needs brackets, since `.x` may follow it.
                Some(if template.is_atom() && !this.is_untyped() {
                    text
                } else {
                    format!("({text})")
                })
            }
        })
    }

    /// The text of a phrase that `forms::PHRASES` names. It is not put in brackets.
    pub fn phrase(&mut self, name: &str) -> String {
        let section = super::forms::PHRASES
            .iter()
            .find(|section| section.0 == name);
        let rows = section
            .unwrap_or_else(|| panic!("there is no phrase `{name}`"))
            .1
            .iter();
        let text = self.first_that_applies(
            rows.map(|row| ((), row)).collect(),
            |this, (), form| match form {
                Form::Method(method) => method(this, &Ty::Unit),
                Form::Template(template) => this.fill(template, Bindings::new(), &Self::expression),
            },
        );
        text.unwrap_or_else(|| panic!("no row of `{name}` applies"))
    }

    /// Draws rows by weight until `attempt` makes something of one.
    fn first_that_applies<Tag: Copy>(
        &mut self,
        rows: Vec<(Tag, &Row)>,
        mut attempt: impl FnMut(&mut Self, Tag, &Form) -> Option<String>,
    ) -> Option<String> {
        let mut weights: Vec<usize> = rows
            .iter()
            .map(|(_, row)| row.weight * self.weight(row.topic))
            .collect();
        while let Some(at) = self.choices.index_by_weight(&weights) {
            weights[at] = 0;
            if let Some(text) = attempt(self, rows[at].0, &rows[at].1.form) {
                return Some(text);
            }
        }
        rows.iter()
            .filter(|(_, row)| row.weight == 0)
            .find_map(|(tag, row)| attempt(self, *tag, &row.form))
    }
}
