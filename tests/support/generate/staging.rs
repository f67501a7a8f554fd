//! Quotations, splices, `run`, lifting and let-insertion.

use super::control::Form;
use super::scope::Generator;
use super::ty::{Holder, Ty};

impl Generator {
    fn at_level<T>(&mut self, level: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped(|this| {
            this.level = level;
            work(this)
        })
    }

    pub fn quotation(&mut self, ty: &Ty) -> String {
        format!("(.< {} >.)", self.at_level(self.level + 1, |this| this.expression(ty)))
    }

    /// Does `work` one stage earlier, if there is one.
    fn earlier(&mut self, work: impl FnOnce(&mut Self) -> Option<String>) -> Option<String> {
        if self.level > self.floor { self.at_level(self.level - 1, work) } else { None }
    }

    pub fn splice(&mut self, ty: &Ty) -> Option<String> {
        let depth = 1 + self.choices.below(self.level - self.floor);
        let code = self.at_level(self.level - depth, |this| this.main_part(&Ty::code(ty.clone())));
        Some(if depth == 1 { format!("(.~{code})") } else { format!("(.~{depth}({code}))") })
    }

    pub fn spliced_variable(&mut self, ty: &Ty) -> Option<String> {
        self.earlier(|this| this.variable(&Ty::code(ty.clone()))).map(|code| format!("(.~{code})"))
    }

    pub fn lifted(&mut self, ty: &Ty) -> Option<String> {
        self.earlier(|this| ty.is_data().then(|| format!("(.%({}))", this.expression(ty))))
    }

    pub fn lifted_variable(&mut self, ty: &Ty) -> Option<String> {
        self.earlier(|this| this.variable(ty).filter(|_| ty.is_data()).map(|name| format!("(.%({name}))")))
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

    /// The ways that generators are written, for a type of code.
    pub fn generator(&mut self, code: &Ty) -> Option<String> {
        let Ty::Of(Holder::Code, ty) = code else { return None };
        let has_locus = usize::from(self.variables.iter().any(|own| matches!(own.ty, Ty::Locus | Ty::LocusRec)));
        // Loci are what a fault can leave half built.
        let loci = if self.is_faulty() { 4 } else { 1 };
        let forms: [(usize, Form); 7] = [
            (10, Self::under_a_binder),
            (1, |this, ty| ty.is_data().then(|| format!("(lift {})", this.expression(ty)))),
            (2 * loci, |this, ty| Some(this.with_locus("with_locus", &Ty::Locus, ty))),
            (loci, |this, ty| Some(this.with_locus("with_locus_rec", &Ty::LocusRec, ty))),
            (14 * has_locus, Self::insertion),
            (2, Self::continuation),
            (4, Self::through_a_store),
        ];
        self.choices.weighted(&forms)(self, ty)
    }

    /// Code that binds a variable, made by a generator that has effects in the variable's scope.
    fn under_a_binder(&mut self, ty: &Ty) -> Option<String> {
        let bound = if self.choices.chance(25) { self.data_type(1) } else { Ty::Int };
        self.at_level(self.level + 1, |this| {
            let (value, name) = (this.leaf(&bound), this.parameter(&bound));
            let (form, level) = (this.choices.below(5), this.level);
            let ty_inside = if form == 4 && bound == Ty::Int { &Ty::Unit } else { ty };
            let body =
                this.at_level(level - 1, |this| format!(".~({})", this.with_effects(&Ty::code(ty_inside.clone()))));
            this.variables.pop();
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
    fn through_a_store(&mut self, ty: &Ty) -> Option<String> {
        use Holder::{Array, Ref, Slot, Table};
        let code = Ty::code(Ty::Int);
        let contents = if self.choices.chance(25) { Ty::fun(Ty::Unit, code.clone()) } else { code.clone() };
        let store = Ty::of(self.choices.pick(&[Ref, Ref, Array, Slot, Table]), contents);
        let (first, name) = (self.constant(&store), self.fresh());
        self.declare(&name, &store);
        self.depth = self.depth.max(1);
        let (writer, read) = (self.under_a_binder(&Ty::Int)?, self.eliminate(name.clone(), &store, &code));
        let body = self.at_level(self.level + 1, |this| {
            format!("let {} = .~{read} in {}", this.parameter(&Ty::Int), this.expression(ty))
        });
        Some(format!("(let {name} = {first} in ignore {writer}; .< {body} >.)"))
    }

    fn with_effects(&mut self, ty: &Ty) -> String {
        use Holder::{Array, Ref, Slot, Table};
        match self.find(|own| matches!(&own.ty, Ty::Of(Ref | Array | Slot | Table, inner) if inner.holds_code())) {
            Some(at) if self.choices.chance(75) => format!("{}; {}", self.assign_to(at), self.expression(ty)),
            _ => self.main_part(ty),
        }
    }

    pub fn with_locus(&mut self, function: &str, locus: &Ty, ty: &Ty) -> String {
        let (name, code) = (self.parameter(locus), Ty::code(ty.clone()));
        let inserted = if *locus == Ty::Locus { Ty::Int } else { Ty::fun(Ty::Int, Ty::Int) };
        let first = self.insertion(&inserted).unwrap_or_else(|| self.leaf(&Ty::code(inserted.clone())));
        let variable = self.parameter(&Ty::code(inserted.clone()));
        let body = if self.is_faulty() && self.choices.chance(60) {
            // What was inserted is seldom used by chance.
            self.at_level(self.level + 1, |this| {
                format!(".< let {} = .~{variable} in {} >.", this.parameter(&inserted), this.main_part(ty))
            })
        } else {
            self.main_part(&code)
        };
        format!("({function} (fun {name} -> let {variable} = {first} in {body}))")
    }

    fn insertion(&mut self, ty: &Ty) -> Option<String> {
        let at = self.find(|own| own.ty == Ty::Locus || (own.ty == Ty::LocusRec && matches!(ty, Ty::Fun(..))))?;
        let (locus, code) = (self.variables[at].clone(), Ty::code(ty.clone()));
        Some(self.closed_from(at + 1, |this| match locus.ty {
            Ty::Locus => format!("(genlet {} {})", locus.text, this.expression(&code)),
            _ if this.can_catch() && this.choices.chance(70) => this.early_insertion(&locus.text, &code),
            _ if *ty == Ty::fun(Ty::Int, Ty::Int) && this.choices.chance(70) => this.recursive_insertion(&locus.text),
            _ => format!("(genrec {} (fun _ -> {}))", locus.text, this.expression(&code)),
        }))
    }

    fn recursive_insertion(&mut self, locus: &str) -> String {
        let own = self.fresh();
        self.at_level(self.level + 1, |this| {
            let count = this.parameter(&Ty::Int);
            let call = format!("let {} = .~{own} ({count} - 1)", this.parameter(&Ty::Int));
            let body =
                format!("if {count} <= 0 || {count} > 5 then {count} else {call} in {}", this.expression(&Ty::Int));
            format!("(genrec {locus} (fun {own} -> .< fun {count} -> {body} >.))")
        })
    }

    /// A binder combinator, whose continuation is called under the binder.
    fn continuation(&mut self, ty: &Ty) -> Option<String> {
        let (name, value) = (self.fresh(), self.expression(&Ty::code(Ty::Int)));
        let (variable, body) = (self.parameter(&Ty::code(Ty::Int)), self.with_effects(&Ty::code(ty.clone())));
        Some(format!(
            "(let {name} e k = .< let t = .~e in .~(k .< t >.) >. in {name} {value} (fun {variable} -> {body}))"
        ))
    }
}
