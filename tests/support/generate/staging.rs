//! Quotations, splices, `run`, lifting and let-insertion.

use super::profile::Topic;
use super::scope::Generator;
use super::ty::{Holder, Ty};

impl Generator {
    pub fn at_level<T>(&mut self, level: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped(|this| {
            this.level = level;
            work(this)
        })
    }

    pub fn quotation(&mut self, code: &Ty) -> Option<String> {
        let scope = self.scope_annotation();
        Some(format!(
            "(.<{scope} {} >.)",
            self.at_level(self.level + 1, |this| this.expression(code.inner()))
        ))
    }

    /// Does `work` one stage earlier, if there is one.
    fn earlier(&mut self, work: impl FnOnce(&mut Self) -> Option<String>) -> Option<String> {
        if self.level > self.floor {
            self.at_level(self.level - 1, work)
        } else {
            None
        }
    }

    pub fn splice(&mut self, ty: &Ty) -> Option<String> {
        let depth =
            (self.level > self.floor).then(|| 1 + self.choices.below(self.level - self.floor))?;
        let code = self.at_level(self.level - depth, |this| {
            this.main_part(&Ty::code(ty.clone()))
        });
        Some(if depth == 1 {
            format!("(.~{code})")
        } else {
            format!("(.~{depth}({code}))")
        })
    }

    pub fn spliced_variable(&mut self, ty: &Ty) -> Option<String> {
        self.earlier(|this| this.variable(&Ty::code(ty.clone())))
            .map(|code| format!("(.~{code})"))
    }

    pub fn lifted(&mut self, ty: &Ty) -> Option<String> {
        self.earlier(|this| {
            ty.is_data()
                .then(|| format!("(.%({}))", this.expression(ty)))
        })
    }

    pub fn lifted_variable(&mut self, ty: &Ty) -> Option<String> {
        self.earlier(|this| {
            this.variable(ty)
                .filter(|_| ty.is_data())
                .map(|name| format!("(.%({name}))"))
        })
    }

    pub fn run(&mut self, ty: &Ty) -> Option<String> {
        let code = self.closed_from(0, |this| {
            if !ty.holds_code() {
                this.persisting = this.variables.len();
            }
            this.main_part(&Ty::code(ty.clone()))
        });
        Some(format!("(run {code})"))
    }

    /// A generator that is run only for its effects.
    pub fn ignored_generator(&mut self, _: &Ty) -> Option<String> {
        self.can_quote()
            .then(|| format!("(ignore {})", self.main_part(&Ty::code(Ty::Int))))
    }

    /// Code that binds a variable, made by a generator that has effects in the variable's scope.
    pub fn under_a_binder(&mut self, code: &Ty) -> Option<String> {
        let ty = code.inner();
        let bound = if self.choices.chance(25) {
            self.data_type(1)
        } else {
            Ty::Int
        };
        self.at_level(self.level + 1, |this| {
            let (value, outer_scopes, name) = (this.leaf(&bound), this.scope_names.len(), this.binder(&bound));
            let (form, level) = (this.choices.below(5), this.level);
            let ty_inside = if form == 4 && bound == Ty::Int { &Ty::Unit } else { ty };
            let body =
                this.at_level(level - 1, |this| format!(".~({})", this.with_effects(&Ty::code(ty_inside.clone()))));
            this.variables.pop();
            this.scope_names.truncate(outer_scopes);
            Some(match form {
                4 if bound == Ty::Int => {
                    format!("(.< for {name} = 0 to {value} land 3 do {body} done; {} >.)", this.leaf(ty))
                }
                3 => format!("(.< match Some {value} with Some {name} -> {body} | None -> failwith \"none\" >.)"),
                2 => format!("(.< (fun {name} -> {body}) {value} >.)"),
                _ => format!("(.< let {name} = {value} in {body} >.)"),
            })
        })
    }

    /// Code that uses what a generator left in a store while it was under a binder.
    pub fn through_a_store(&mut self, wanted: &Ty) -> Option<String> {
        use Holder::{Array, Ref, Slot, Table};
        let (ty, code) = (wanted.inner(), Ty::code(Ty::Int));
        let contents = if self.choices.chance(25) {
            Ty::fun(Ty::Unit, code.clone())
        } else {
            code.clone()
        };
        let store = Ty::of(self.choices.pick(&[Ref, Ref, Array, Slot, Table]), contents);
        let (first, name) = (self.constant(&store), self.fresh());
        self.declare(&name, &store);
        self.depth = self.depth.max(1);
        let (writer, read) = (
            self.under_a_binder(&code)?,
            self.eliminate(name.clone(), &store, &code),
        );
        let body = self.at_level(self.level + 1, |this| {
            format!(
                "let {} = .~{read} in {}",
                this.parameter(&Ty::Int),
                this.expression(ty)
            )
        });
        Some(format!(
            "(let {name} = {first} in ignore {writer}; .< {body} >.)"
        ))
    }

    fn with_effects(&mut self, ty: &Ty) -> String {
        use Holder::{Array, Ref, Slot, Table};
        match self.find(|own| matches!(&own.ty, Ty::Of(Ref | Array | Slot | Table, inner) if inner.holds_code())) {
            Some(at) if self.choices.chance(75) => format!("{}; {}", self.assign_to(at), self.expression(ty)),
            _ => self.main_part(ty),
        }
    }

    pub fn with_locus(&mut self, code: &Ty) -> Option<String> {
        Some(self.under_a_locus("with_locus", &Ty::Locus, &Ty::Int, code))
    }

    pub fn with_locus_rec(&mut self, code: &Ty) -> Option<String> {
        Some(self.under_a_locus(
            "with_locus_rec",
            &Ty::LocusRec,
            &Ty::fun(Ty::Int, Ty::Int),
            code,
        ))
    }

    /// A call of `function`, which begins by inserting a value of type `inserted` at its locus.
    fn under_a_locus(&mut self, function: &str, locus: &Ty, inserted: &Ty, code: &Ty) -> String {
        let (name, inserted_code) = (self.parameter(locus), Ty::code(inserted.clone()));
        let first = self
            .insertion(&inserted_code)
            .unwrap_or_else(|| self.leaf(&inserted_code));
        let variable = self.parameter(&inserted_code);
        let body = if self.tries(Topic::Faults, 60) {
            // What was inserted is seldom used by chance.
            self.at_level(self.level + 1, |this| {
                format!(
                    ".< let {} = .~{variable} in {} >.",
                    this.parameter(inserted),
                    this.main_part(code.inner())
                )
            })
        } else {
            self.main_part(code)
        };
        format!("({function} (fun {name} -> let {variable} = {first} in {body}))")
    }

    pub fn insertion(&mut self, code: &Ty) -> Option<String> {
        let ty = code.inner();
        let at = self.find(|own| {
            own.ty == Ty::Locus || (own.ty == Ty::LocusRec && matches!(ty, Ty::Fun(..)))
        })?;
        let locus = self.variables[at].clone();
        Some(self.closed_from(at + 1, |this| match locus.ty {
            Ty::Locus => format!("(genlet {} {})", locus.text, this.expression(code)),
            _ if this.can_catch() && this.choices.chance(70) => {
                this.early_insertion(&locus.text, code)
            }
            _ if *ty == Ty::fun(Ty::Int, Ty::Int) && this.choices.chance(70) => {
                this.recursive_insertion(&locus.text)
            }
            _ => format!(
                "(genrec {} (fun _ -> {}))",
                locus.text,
                this.expression(code)
            ),
        }))
    }

    fn recursive_insertion(&mut self, locus: &str) -> String {
        let own = self.fresh();
        self.at_level(self.level + 1, |this| {
            let count = this.parameter(&Ty::Int);
            let call = format!("let {} = .~{own} ({count} - 1)", this.parameter(&Ty::Int));
            let body = format!(
                "if {count} <= 0 || {count} > 5 then {count} else {call} in {}",
                this.expression(&Ty::Int)
            );
            format!("(genrec {locus} (fun {own} -> .< fun {count} -> {body} >.))")
        })
    }

    /// A binder combinator, whose continuation is called under the binder.
    pub fn continuation(&mut self, code: &Ty) -> Option<String> {
        let (name, value) = (self.fresh(), self.expression(&Ty::code(Ty::Int)));
        let (variable, body) = (self.parameter(&Ty::code(Ty::Int)), self.with_effects(code));
        Some(format!(
            "(let {name} e k = .< let t = .~e in .~(k .< t >.) >. in {name} {value} (fun {variable} -> {body}))"
        ))
    }
}
