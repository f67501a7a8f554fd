//! Expressions, definitions and statements. An expression or a statement comes out as an atom.

use super::forms::{EXPRESSIONS, LEAVES, VALUES};
use super::profile::{ELEMENT_WISE, Topic};
use super::scope::{Generator, Role};
use super::table::rows_for;
use super::ty::{Holder, Ty};

impl Generator {
    pub fn expression(&mut self, ty: &Ty) -> String {
        self.shrinkable(|this| {
            let ty = &this.type_to_make(ty);
            let compound = this.one_level_down(|this| {
                // A condition comes before the branches, and would otherwise use up their budget.
                this.depth = if *ty == Ty::Bool {
                    this.depth.min(1)
                } else {
                    this.depth
                };
                this.draw(&EXPRESSIONS, ty)
            });
            compound.unwrap_or_else(|| this.leaf(ty))
        })
    }

    /// Marks what `work` writes as a part that shrinking may replace.
    pub fn shrinkable(&mut self, work: impl FnOnce(&mut Self) -> String) -> String {
        self.choices.open();
        let text = work(self);
        self.choices.close();
        text
    }

    /// Does `work` for one unit of depth and of budget, unless either has run out.
    fn one_level_down(&mut self, work: impl FnOnce(&mut Self) -> Option<String>) -> Option<String> {
        if self.depth == 0 || self.budget == 0 {
            // This records the simplest row, which is drawn here if shrinking frees some budget.
            self.choices.below(1);
            return None;
        }
        self.budget -= 1;
        self.scoped(|this| {
            this.depth -= 1;
            work(this)
        })
    }

    /// As [`Generator::expression`], for a part that should be no smaller than the whole.
    pub fn main_part(&mut self, ty: &Ty) -> String {
        self.scoped(|this| {
            this.depth += 1;
            this.expression(ty)
        })
    }

    /// A variable, a constant or a read.
    pub fn leaf(&mut self, ty: &Ty) -> String {
        self.scoped(|this| {
            this.depth = 0;
            this.shrinkable(|this| this.draw(&LEAVES, ty).expect("every type has a constant"))
        })
    }

    pub fn any_leaf(&mut self, ty: &Ty) -> Option<String> {
        Some(self.leaf(ty))
    }

    /// The simplest kind of value: a literal, or a constructor and its fields.
    pub fn constant(&mut self, ty: &Ty) -> String {
        let mut rows = rows_for(&VALUES, ty);
        rows.retain(|(_, row)| matches!(row.topic, Topic::Constructors | Topic::Constants));
        // A type parameter and a locus have no constants.
        let text = self.draw_from(rows, ty, &Self::expression);
        let text = text
            .or_else(|| self.variable(ty))
            .or_else(|| self.lifted_variable(ty));
        text.unwrap_or_else(|| "(failwith \"no value\")".into())
    }

    pub fn any_constant(&mut self, ty: &Ty) -> Option<String> {
        Some(self.constant(ty))
    }

    /// One of the forms that are particular to `ty`.
    pub fn construction(&mut self, ty: &Ty) -> Option<String> {
        self.draw(&VALUES, ty)
    }

    /// Definitions and statements, then a result.
    pub fn block(&mut self, ty: &Ty) -> String {
        self.scoped(|this| {
            let mut text = String::from("(");
            for _ in 0..=this.choices.below(3) {
                text += &(this.definition() + " in\n");
                while this.weight(Topic::State) > 0 && this.choices.chance(40) {
                    text += &(this.statement() + ";\n");
                }
            }
            text + &this.expression(ty) + ")"
        })
    }

    pub fn any_block(&mut self, ty: &Ty) -> Option<String> {
        Some(self.block(ty))
    }

    /// A `let` without its `in`. What it binds stays in scope.
    pub fn definition(&mut self) -> String {
        self.shrinkable(|this| this.phrase("definition"))
    }

    pub fn type_of_a_definition(&mut self) -> Ty {
        if self.tries(Topic::StoredCode, 20) {
            self.store_of_code()
        } else {
            self.any_type(self.profile.type_depth)
        }
    }

    pub fn single_definition(&mut self, _: &Ty) -> Option<String> {
        let ty = self.type_of_a_definition();
        let (value, name) = (self.expression(&ty), self.fresh());
        self.declare(&name, &ty);
        Some(format!("let {name}{} = {value}", self.scope_binder()))
    }

    pub fn double_definition(&mut self, _: &Ty) -> Option<String> {
        let ty = self.type_of_a_definition();
        let (first, second) = (self.expression(&ty), self.expression(&Ty::Int));
        Some(format!(
            "let {} = {first} and {} = {second}",
            self.irrefutable(&ty),
            self.parameter(&Ty::Int)
        ))
    }

    /// An expression that is there for its effect.
    pub fn statement(&mut self) -> String {
        self.shrinkable(|this| {
            let compound = this.one_level_down(|this| Some(this.phrase("statement")));
            let text = compound.unwrap_or_else(|| {
                this.scoped(|this| {
                    this.depth = 0;
                    this.phrase("effect")
                })
            });
            format!("({text})")
        })
    }

    pub fn statements(&mut self, _: &Ty) -> Option<String> {
        Some(
            (0..=self.choices.below(3))
                .map(|_| self.statement())
                .collect::<Vec<_>>()
                .join("; "),
        )
    }

    /// A few statements that keep to what can be done in vectors.
    pub fn element_wise_statements(&mut self, _: &Ty) -> Option<String> {
        let (count, budget) = (1 + self.choices.below(3), self.budget);
        let effect = |_| {
            self.scoped(|this| {
                // Such statements hold no loops or calls, so they can have a budget of their own.
                (this.weights, this.depth, this.budget) = (ELEMENT_WISE, 2, 5);
                this.shrinkable(|this| format!("({})", this.phrase("effect")))
            })
        };
        let text = (0..count).map(effect).collect::<Vec<_>>().join("; ");
        self.budget = budget;
        Some(text)
    }

    pub fn assignment(&mut self, _: &Ty) -> Option<String> {
        use Holder::{Array, Ref, Slot, Table};
        let at =
            self.find(|own| matches!(own.ty, Ty::Bytes | Ty::Of(Ref | Array | Slot | Table, _)))?;
        Some(self.assign_to(at))
    }

    pub fn assign_to(&mut self, at: usize) -> String {
        let store = self.variables[at].text.clone();
        let Ty::Of(holder, contents) = self.variables[at].ty.clone() else {
            let index = self.index(&format!("Bytes.length {store}"));
            return format!(
                "Bytes.set_uint8 {store} {index} {}",
                self.expression(&Ty::Int)
            );
        };
        let first_hidden = if contents.holds_code() {
            at + 1
        } else {
            self.variables.len()
        };
        let value = self.closed_from(first_hidden, |this| {
            this.persisting = this.persisting.min(first_hidden);
            this.expression(&contents)
        });
        match holder {
            Holder::Ref => format!("({store} := {value})"),
            Holder::Slot => format!("({store}.held <- {value})"),
            Holder::Table => {
                format!(
                    "Hashtbl.{} {store} {} {value}",
                    self.choices.pick(&["replace", "add"]),
                    self.choices.below(2)
                )
            }
            _ => format!(
                "({store}.({}) <- {value})",
                self.index(&format!("Array.length {store}"))
            ),
        }
    }

    /// A loop over two arrays of numbers, which may be one array, or differ in length. It stays in
    /// bounds where nothing is known of the arrays in scope.
    pub fn array_loop(&mut self, _: &Ty) -> Option<String> {
        Some(self.scoped(|this| {
            let element = this.choices.pick(&[Ty::Int, Ty::Float]);
            let ty = Ty::of(Holder::Array, element.clone());
            let (first, target) = (this.expression(&ty), this.parameter(&ty));
            let (second, source) = (this.expression(&ty), this.parameter(&ty));
            let (index, shift) = (this.fresh(), this.choices.below(3));
            this.declare(&index, &Ty::Int).role = Some(Role::Counter);
            let shared = format!("min (Array.length {target}) (Array.length {source})");
            let length = if this.tries(Topic::Failures, 8) {
                format!("Array.length {target}")
            } else {
                shared
            };
            let (near, far) = (index.clone(), format!("{index} + {shift}"));
            let (written, read) = if this.choices.chance(50) {
                (far, near)
            } else {
                (near, far)
            };
            this.declare(&format!("({target}.({written}))"), &element);
            this.declare(&format!("({source}.({read}))"), &element);
            let value = this.scoped(|this| {
                this.depth = this.depth.max(1);
                this.construction(&element)
                    .expect("numbers have operations")
            });
            let more = if this.choices.chance(25) {
                format!("; {}", this.statement())
            } else {
                String::new()
            };
            let print = if element == Ty::Int {
                "print_int"
            } else {
                "print_float"
            };
            format!(
                "(let {target} = {first} in let {source} = {second} in\n\
                 for {index} = 0 to {length} - {} do {target}.({written}) <- {value}{more} done; \
                 Array.iter {print} {target})",
                1 + shift
            )
        }))
    }
}
