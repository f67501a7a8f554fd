//! Random programs that are simply typed once their staging is erased.

use std::rc::Rc;

use fastrand::Rng;

#[derive(Clone, PartialEq)]
enum Ty {
    Int,
    Code(Rc<Ty>),
    Fun(Rc<Ty>, Rc<Ty>),
    Pair(Rc<Ty>, Rc<Ty>),
    List(Rc<Ty>),
    Cell(Rc<Ty>),
}

fn code(body: Ty) -> Ty {
    Ty::Code(body.into())
}

fn fun(param: Ty, result: Ty) -> Ty {
    Ty::Fun(param.into(), result.into())
}

/// What programs may contain beyond pure generators of two levels.
#[derive(Clone, Copy)]
pub struct Features {
    /// The last stage.
    pub stages: usize,
    /// Cells, loci, `run`, and variables used at another stage than their own.
    pub hazards: bool,
    /// Scopes written at random.
    pub annotations: bool,
}

struct Variable {
    name: String,
    ty: Ty,
    stage: usize,
}

struct Writer {
    rng: Rng,
    features: Features,
    variables: Vec<Variable>,
    /// The loci in scope, and their stages.
    loci: Vec<(String, usize)>,
    scopes: Vec<String>,
    stage: usize,
    names: usize,
}

pub fn program(seed: u64, features: Features) -> String {
    let (variables, loci, scopes) = Default::default();
    let mut writer = Writer { rng: Rng::with_seed(seed), features, variables, loci, scopes, stage: 0, names: 0 };
    let mut text = String::new();
    for _ in 0..writer.rng.usize(0..5) {
        let (ty, name) = (writer.ty(3), writer.name());
        text += &format!("let {name} = {}\n", writer.build(&ty, 4));
        writer.variables.push(Variable { name, ty, stage: 0 });
    }
    text + ";;\n" + &writer.term(&code(fun(Ty::Int, Ty::Int)), 6)
}

impl Writer {
    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn ty(&mut self, depth: usize) -> Ty {
        let staged = self.stage < self.features.stages;
        let leaf = if staged { code(Ty::Int) } else { Ty::Int };
        match if depth == 0 { self.rng.usize(0..3) } else { self.rng.usize(0..14) } {
            0 if self.rng.bool() => Ty::Int,
            2 if staged => code(self.at(self.stage + 1, |writer| writer.ty(depth.min(1)))),
            3..=7 => fun(self.ty(depth - 1), self.ty(depth - 1)),
            8 | 9 => fun(fun(self.ty(depth - 1), leaf.clone()), leaf),
            10 => Ty::Pair(self.ty(depth - 1).into(), self.ty(depth - 1).into()),
            11 => Ty::List(self.ty(depth - 1).into()),
            12 | 13 if self.features.hazards => Ty::Cell(self.ty(depth - 1).into()),
            _ => leaf,
        }
    }

    fn at<T>(&mut self, stage: usize, write: impl FnOnce(&mut Self) -> T) -> T {
        let outside = std::mem::replace(&mut self.stage, stage);
        let written = write(self);
        self.stage = outside;
        written
    }

    /// A binder of this type, and what `write` gives in its scope.
    fn under<T>(&mut self, ty: &Ty, write: impl FnOnce(&mut Self) -> T) -> (String, T) {
        let (name, scopes) = (self.name(), self.scopes.len());
        let mut binder = name.clone();
        if self.features.annotations && self.rng.bool() {
            binder += &format!("@g{name}");
            self.scopes.push(format!("g{name}"));
        }
        self.variables.push(Variable { name, ty: ty.clone(), stage: self.stage });
        let written = write(self);
        self.variables.pop();
        self.scopes.truncate(scopes);
        (binder, written)
    }

    /// `@g`, now and then.
    fn annotation(&mut self) -> String {
        let wanted = self.features.annotations && self.rng.usize(0..6) == 0;
        if wanted { format!("@{}", self.scope()) } else { String::new() }
    }

    fn scope(&mut self) -> String {
        let recent = self.scopes.len().saturating_sub(2);
        self.scopes.get(self.rng.usize(recent..=self.scopes.len())).map_or("!".into(), String::clone)
    }

    fn written(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Int => "int".into(),
            Ty::Code(body) => format!("<({}){}>", self.written(body), self.annotation()),
            Ty::Fun(param, result) if self.rng.usize(0..4) == 0 => {
                self.abstraction(|writer| format!("({} -> {})", writer.written(param), writer.written(result)))
            }
            Ty::Fun(param, result) => format!("({} -> {})", self.written(param), self.written(result)),
            Ty::Pair(first, second) => format!("({} * {})", self.written(first), self.written(second)),
            Ty::List(element) => format!("({} list)", self.written(element)),
            Ty::Cell(contents) => format!("({} ref)", self.written(contents)),
        }
    }

    fn abstraction(&mut self, write: impl FnOnce(&mut Self) -> String) -> String {
        let (name, bound) = (format!("h{}", self.name()), self.scope());
        self.scopes.push(name.clone());
        let body = write(self);
        self.scopes.pop();
        format!("([{name} :> {bound}] {body})")
    }

    fn term(&mut self, ty: &Ty, fuel: usize) -> String {
        let less = fuel.saturating_sub(1);
        let hazards = self.features.hazards;
        match if fuel == 0 { self.rng.usize(0..8) } else { self.rng.usize(0..22) } {
            0..=7 => self.using(ty, fuel).unwrap_or_else(|| self.build(ty, fuel)),
            8 | 9 => {
                let bound = self.ty(2);
                let value = self.term(&bound, less);
                let (name, body) = self.under(&bound, |writer| writer.term(ty, less));
                format!("(let {name} = {value} in {body})")
            }
            10 => {
                let (param, result) = (self.ty(1), self.ty(1));
                let (name, ((own, value), body)) = self.under(&fun(param.clone(), result.clone()), |writer| {
                    (writer.under(&param, |writer| writer.term(&result, less)), writer.term(ty, less))
                });
                format!("(let rec {name} {own} = {value} in {body})")
            }
            11 => {
                let param = self.ty(2);
                format!("({} {})", self.term(&fun(param.clone(), ty.clone()), less), self.term(&param, less))
            }
            12 => format!("(if true then {} else {})", self.term(ty, less), self.term(ty, less)),
            13 => self.library_call(ty, less),
            14 if self.features.annotations => format!("({} : {})", self.term(ty, less), self.written(ty)),
            15 | 16 if hazards => self.hazard(ty, less),
            14..=19 if self.stage > 0 => self.splice(ty, less),
            _ => self.build(ty, fuel),
        }
    }

    fn splice(&mut self, ty: &Ty, fuel: usize) -> String {
        let depth = if self.rng.usize(0..4) == 0 { self.rng.usize(1..=self.stage) } else { 1 };
        let body = self.at(self.stage - depth, |writer| writer.term(&code(ty.clone()), fuel));
        if depth == 1 { format!("(.~({body}))") } else { format!("(.~{depth}({body}))") }
    }

    fn library_call(&mut self, ty: &Ty, fuel: usize) -> String {
        let other = self.ty(1);
        let others = self.term(&Ty::List(other.clone().into()), fuel / 2);
        match ty {
            Ty::List(element) => format!("(List.map {} {others})", self.term(&fun(other, (**element).clone()), fuel)),
            _ if self.rng.bool() => {
                let step = self.term(&fun(ty.clone(), fun(other, ty.clone())), fuel);
                format!("({others} |> List.fold_left {step} {})", self.term(ty, fuel / 2))
            }
            _ => {
                let (name, full) = self.under(&other, |writer| writer.term(ty, fuel));
                format!("(match {others} with {name} :: _ -> {full} | [] -> {})", self.term(ty, fuel / 2))
            }
        }
    }

    fn hazard(&mut self, ty: &Ty, fuel: usize) -> String {
        let stage = self.stage;
        let cells = self.variables.iter().filter(|variable| variable.stage == stage);
        let cells = cells
            .filter_map(|cell| if let Ty::Cell(ty) = &cell.ty { Some((cell.name.clone(), ty.clone())) } else { None });
        let cell = self.rng.choice(cells.collect::<Vec<_>>());
        let locus = self.loci.iter().rfind(|(_, own)| *own == stage).map(|(name, _)| name.clone());
        match (self.rng.usize(0..5), cell, locus, ty) {
            (0..=2, Some((cell, contents)), ..) => {
                format!("({cell} := {}; {})", self.term(&contents, fuel), self.term(ty, fuel))
            }
            (0..=3, _, Some(locus), Ty::Code(_)) => format!("(genlet {locus} {})", self.term(ty, fuel)),
            (0..=3, _, _, Ty::Code(_)) => {
                let name = self.name();
                self.loci.push((name.clone(), stage));
                let body = self.term(ty, fuel + 1);
                self.loci.pop();
                format!("(with_locus (fun {name} -> {body}))")
            }
            _ => format!("(run {})", self.term(&code(ty.clone()), fuel)),
        }
    }

    /// A variable, applied and taken apart until it has the type `ty`.
    fn using(&mut self, ty: &Ty, fuel: usize) -> Option<String> {
        let any_stage = self.features.hazards && self.rng.usize(0..12) == 0;
        let usable = self.variables.iter().filter(|variable| variable.stage == self.stage || any_stage);
        let usable: Vec<_> =
            usable.filter(|variable| variable.ty == *ty || (fuel > 0 && gives(&variable.ty, ty))).collect();
        let count = usable.len();
        let variable = usable.get(self.rng.usize(..count.max(1)).max(self.rng.usize(..count.max(1))))?;
        let (mut text, mut found) = (variable.name.clone(), variable.ty.clone());
        while found != *ty {
            (text, found) = match &found {
                Ty::Fun(param, result) => (format!("({text} {})", self.term(param, fuel - 1)), (**result).clone()),
                Ty::Pair(first, _) if gives(first, ty) => (format!("(fst {text})"), (**first).clone()),
                Ty::Pair(_, second) => (format!("(let (_, it) = {text} in it)"), (**second).clone()),
                Ty::List(element) => (format!("(List.hd {text})"), (**element).clone()),
                Ty::Cell(contents) => (format!("(!{text})"), (**contents).clone()),
                Ty::Int | Ty::Code(_) => return None,
            };
        }
        Some(text)
    }

    fn build(&mut self, ty: &Ty, fuel: usize) -> String {
        let less = fuel.saturating_sub(1);
        match ty {
            Ty::Code(_) | Ty::Fun(..) if self.features.annotations && self.rng.usize(0..12) == 0 => {
                self.abstraction(|writer| writer.build(ty, fuel))
            }
            Ty::Int if fuel == 0 => self.using(ty, 0).unwrap_or_else(|| "1".into()),
            Ty::Int => format!("({} + {})", self.term(ty, less), self.term(ty, less / 2)),
            Ty::Code(body) => {
                let at = self.annotation();
                format!(".<{at} {} >.", self.at(self.stage + 1, |writer| writer.quoted(body, fuel)))
            }
            Ty::Fun(param, result) => {
                let written = (self.features.annotations && self.rng.usize(0..4) == 0).then(|| self.written(param));
                let (name, body) = self.under(param, |writer| writer.term(result, fuel));
                written.map_or(format!("(fun {name} -> {body})"), |ty| format!("(fun ({name} : {ty}) -> {body})"))
            }
            Ty::Pair(first, second) => format!("({}, {})", self.term(first, less), self.term(second, less)),
            Ty::List(element) => format!("({} :: [])", self.term(element, less)),
            Ty::Cell(contents) => format!("(ref {})", self.term(contents, less)),
        }
    }

    /// Often a splice under a new binder, which is where inference is hard.
    fn quoted(&mut self, ty: &Ty, fuel: usize) -> String {
        if fuel == 0 || self.rng.bool() {
            return self.term(ty, fuel);
        }
        let value = self.term(&Ty::Int, fuel / 2);
        let (name, body) = self.under(&Ty::Int, |writer| writer.splice(ty, fuel - 1));
        format!("let {name} = {value} in {body}")
    }
}

/// Whether a value of type `from` holds or returns one of type `wanted`.
fn gives(from: &Ty, wanted: &Ty) -> bool {
    from == wanted
        || match from {
            Ty::Fun(_, inner) | Ty::List(inner) | Ty::Cell(inner) => gives(inner, wanted),
            Ty::Pair(first, second) => gives(first, wanted) || gives(second, wanted),
            Ty::Int | Ty::Code(_) => false,
        }
}
