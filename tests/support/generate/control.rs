//! Definitions, statements, and the expressions that can have any type. Each comes out as an atom.

use super::scope::Generator;
use super::ty::{Holder, Ty};

/// One way to make an expression, which may not apply here.
pub type Form = fn(&mut Generator, &Ty) -> Option<String>;

impl Generator {
    pub fn expression(&mut self, ty: &Ty) -> String {
        let stretch = self.choices.open();
        let staged = usize::from(self.is_staged());
        let forms: [(usize, Form); 15] = [
            (6, |_, _| None),
            (28, |this, ty| Some(this.construction(ty))),
            (24, Self::elimination),
            (8, |this, ty| Some(this.block(ty))),
            (5, Self::conditional),
            (6, Self::matching),
            (2, Self::immediate_call),
            (3, Self::fold),
            (if self.level > self.floor { 22 * staged } else { 0 }, Self::splice),
            (if self.level > self.floor { 3 * staged } else { 0 }, Self::lifted),
            (5 * staged, Self::run),
            (if matches!(ty, Ty::Of(Holder::Code, _)) { 45 } else { 0 }, Self::generator),
            (if *ty == Ty::Unit { 60 } else { 0 }, |this, _| Some(format!("({})", this.statement()))),
            (if self.can_catch() { 14 } else { 0 }, Self::caught),
            (if self.caught_level == Some(self.level) { 25 } else { 0 }, Self::fault),
        ];
        let form = self.choices.weighted(&forms);
        let mut text = None;
        if self.depth > 0 && self.budget > 0 {
            self.budget -= 1;
            text = self.scoped(|this| {
                this.depth -= 1;
                form(this, ty)
            });
        }
        let text = text.unwrap_or_else(|| self.leaf(ty));
        self.choices.close(stretch);
        text
    }

    /// As [`Generator::expression`], for a part that should be no smaller than the whole.
    pub fn main_part(&mut self, ty: &Ty) -> String {
        self.scoped(|this| {
            this.depth += 1;
            this.expression(ty)
        })
    }

    pub fn leaf(&mut self, ty: &Ty) -> String {
        self.scoped(|this| {
            this.depth = 0;
            let known = match this.choices.below(8) {
                0 => None,
                1..6 => this.variable(ty).or_else(|| this.spliced_variable(ty)),
                _ => this.spliced_variable(ty).or_else(|| this.read(ty)),
            };
            known.unwrap_or_else(|| this.constant(ty))
        })
    }

    fn read(&mut self, ty: &Ty) -> Option<String> {
        self.variable(&Ty::of(Holder::Ref, ty.clone())).map(|cell| format!("(!{cell})"))
    }

    /// Definitions and statements, then a result.
    pub fn block(&mut self, ty: &Ty) -> String {
        self.scoped(|this| {
            let mut text = String::from("(");
            for _ in 0..=this.choices.below(3) {
                text += &(this.definition() + " in\n");
                while this.choices.chance(40) {
                    text += &(this.statement() + ";\n");
                }
            }
            text + &this.expression(ty) + ")"
        })
    }

    /// A `let` without its `in`. What it binds stays in scope.
    pub fn definition(&mut self) -> String {
        let ty = if self.is_staged() && self.choices.chance(20) { self.store_of_code() } else { self.any_type(2) };
        match self.choices.below(20) {
            0..11 => {
                let (value, name) = (self.expression(&ty), self.fresh());
                self.declare(&name, &ty);
                format!("let {name} = {value}")
            }
            11..13 => {
                let (first, second) = (self.expression(&ty), self.expression(&Ty::Int));
                format!("let {} = {first} and {} = {second}", self.irrefutable(&ty), self.parameter(&Ty::Int))
            }
            13..18 => self.recursion(&ty),
            _ => self.polymorphic(),
        }
    }

    /// One or two functions that count down, and may call each other anywhere.
    fn recursion(&mut self, result: &Ty) -> String {
        let names: Vec<String> = (0..=usize::from(self.choices.chance(25))).map(|_| self.fresh()).collect();
        let param = if self.choices.chance(50) { self.any_type(1) } else { result.clone() };
        let ty = Ty::fun(param.clone(), result.clone());
        let function = |this: &mut Self, name: &String| {
            let (count, argument) = (this.parameter(&Ty::Int), this.parameter(&param));
            let base = this.leaf(result);
            let call = format!("({} ({count} - 1))", this.choices.pick(&names));
            let step = match this.choices.below(3) {
                0 => format!("{call} {}", this.expression(&param)),
                1 => {
                    let next = this.expression(&param);
                    format!("let {} = {call} {next} in {}", this.parameter(result), this.expression(result))
                }
                _ => {
                    this.declare(&call, &ty);
                    this.expression(result)
                }
            };
            format!("{name} {count} {argument} = if {count} <= 0 then {base} else {step}")
        };
        let group: Vec<String> = names.iter().map(|name| self.scoped(|this| function(this, name))).collect();
        for name in &names {
            let count = self.choices.below(6);
            self.declare(&format!("({name} {count})"), &ty);
        }
        format!("let rec {}", group.join("\nand "))
    }

    fn polymorphic(&mut self) -> String {
        let (name, param) = (self.fresh(), Ty::Param(self.number(), self.choices.chance(50)));
        let around = |this: &mut Self| match this.choices.below(6) {
            0 | 1 => param.clone(),
            2 => Ty::of(this.choices.pick(&[Holder::List, Holder::Option, Holder::Array, Holder::Ref]), param.clone()),
            3 => Ty::Tuple(vec![Ty::Bool, param.clone()]),
            4 if this.is_staged() && param.is_data() => Ty::code(param.clone()),
            _ => Ty::Bool,
        };
        let second = if self.choices.chance(30) { Ty::fun(param.clone(), param.clone()) } else { around(self) };
        let result = around(self);
        let text = self.scoped(|this| {
            this.floor = this.level;
            format!("let {name} {} {} = {}", this.parameter(&param), this.parameter(&second), this.expression(&result))
        });
        let ty = Ty::fun(param.clone(), Ty::fun(second, result));
        self.declare(&name, &ty).generic = Some(param);
        text
    }

    fn conditional(&mut self, ty: &Ty) -> Option<String> {
        let condition = self.expression(&Ty::Bool);
        let otherwise = if self.choices.chance(3) { "failwith \"no\"".into() } else { self.expression(ty) };
        Some(format!("(if {condition} then {} else {otherwise})", self.expression(ty)))
    }

    fn immediate_call(&mut self, ty: &Ty) -> Option<String> {
        let param = self.any_type(1);
        let (function, argument) = (self.expression(&Ty::fun(param.clone(), ty.clone())), self.expression(&param));
        Some(if self.choices.chance(30) {
            format!("({argument} |> {function})")
        } else {
            format!("({function} {argument})")
        })
    }

    fn fold(&mut self, ty: &Ty) -> Option<String> {
        let element = self.any_type(0);
        let (module, holder) = self.choices.pick(&[("List", Holder::List), ("Array", Holder::Array)]);
        let step = self.lambda(&[ty, &element], ty);
        Some(format!("({module}.fold_left {step} {} {})", self.leaf(ty), self.expression(&Ty::of(holder, element))))
    }

    pub fn lambda(&mut self, params: &[&Ty], result: &Ty) -> String {
        self.scoped(|this| {
            let patterns: Vec<String> = params.iter().map(|param| this.irrefutable(param)).collect();
            format!("(fun {} -> {})", patterns.join(" "), this.expression(result))
        })
    }

    /// An expression that is there for its effect.
    pub fn statement(&mut self) -> String {
        let form = if self.depth == 0 || self.budget == 0 { self.choices.below(9) } else { self.choices.below(18) };
        self.budget = self.budget.saturating_sub(1);
        let text = self.scoped(|this| {
            this.depth = this.depth.saturating_sub(1);
            match form {
                0..2 => None,
                2..9 => this.assignment(),
                9..11 => Some(this.counted_loop()),
                11..13 => Some(this.array_loop()),
                13 => Some(this.while_loop()),
                14 => Some(format!("(if {} then ({}))", this.expression(&Ty::Bool), this.statement())),
                15 => this.elimination(&Ty::Unit),
                _ if this.is_staged() => this.generator(&Ty::code(Ty::Int)),
                _ => this.matching(&Ty::Unit),
            }
            .map(|text| if form > 15 { format!("ignore {text}") } else { text })
        });
        text.unwrap_or_else(|| {
            let (print, ty) =
                self.choices.weighted(&[(4, ("int", Ty::Int)), (2, ("float", Ty::Float)), (1, ("string", Ty::String))]);
            format!("print_{print} {}", self.leaf(&ty))
        })
    }

    pub fn assignment(&mut self) -> Option<String> {
        use Holder::{Array, Ref, Slot, Table};
        let at = self.find(|own| matches!(own.ty, Ty::Bytes | Ty::Of(Ref | Array | Slot | Table, _)))?;
        Some(self.assign_to(at))
    }

    pub fn assign_to(&mut self, at: usize) -> String {
        let store = self.variables[at].text.clone();
        let Ty::Of(holder, contents) = self.variables[at].ty.clone() else {
            let index = self.index(&format!("Bytes.length {store}"));
            return format!("Bytes.set_uint8 {store} {index} {}", self.expression(&Ty::Int));
        };
        let first_hidden = if contents.holds_code() { at + 1 } else { self.variables.len() };
        let value = self.closed_from(first_hidden, |this| {
            this.persisting = this.persisting.min(first_hidden);
            this.expression(&contents)
        });
        match holder {
            Holder::Ref => format!("({store} := {value})"),
            Holder::Slot => format!("({store}.held <- {value})"),
            Holder::Table => {
                format!("Hashtbl.{} {store} {} {value}", self.choices.pick(&["replace", "add"]), self.choices.below(2))
            }
            _ => format!("({store}.({}) <- {value})", self.index(&format!("Array.length {store}"))),
        }
    }

    fn statements(&mut self) -> String {
        (0..=self.choices.below(2)).map(|_| self.statement()).collect::<Vec<_>>().join("; ")
    }

    fn counted_loop(&mut self) -> String {
        let (low, high) = (self.choices.below(3), format!("{} land 7", self.expression(&Ty::Int)));
        let range = match self.choices.below(10) {
            0..6 => format!("{low} to {high}"),
            6..9 => format!("{high} downto {low}"),
            _ => format!("max_int - {low} to max_int"),
        };
        format!("for {} = {range} do {} done", self.parameter(&Ty::Int), self.statements())
    }

    fn while_loop(&mut self) -> String {
        let (left, count) = (self.fresh(), self.choices.below(6));
        self.declare(&format!("(!{left})"), &Ty::Int);
        let also = if self.choices.chance(30) { format!(" && {}", self.expression(&Ty::Bool)) } else { String::new() };
        format!("(let {left} = ref {count} in while !{left} > 0{also} do {}; decr {left} done)", self.statements())
    }

    /// A loop over two arrays of numbers, which may be one array, or differ in length.
    fn array_loop(&mut self) -> String {
        let element = self.choices.pick(&[Ty::Int, Ty::Float]);
        let ty = Ty::of(Holder::Array, element.clone());
        let (first, target) = (self.expression(&ty), self.parameter(&ty));
        let (second, source) = (self.expression(&ty), self.parameter(&ty));
        let (index, shift) = (self.parameter(&Ty::Int), self.choices.below(3));
        let shared = format!("min (Array.length {target}) (Array.length {source})");
        let length = if self.choices.chance(8) { format!("Array.length {target}") } else { shared };
        let (near, far) = (index.clone(), format!("{index} + {shift}"));
        let (written, read) = if self.choices.chance(50) { (far, near) } else { (near, far) };
        self.declare(&format!("({target}.({written}))"), &element);
        self.declare(&format!("({source}.({read}))"), &element);
        let value = self.scoped(|this| {
            this.depth = this.depth.max(1);
            this.construction(&element)
        });
        let more = if self.choices.chance(25) { format!("; {}", self.statement()) } else { String::new() };
        let print = if element == Ty::Int { "print_int" } else { "print_float" };
        format!(
            "(let {target} = {first} in let {source} = {second} in\n\
             for {index} = 0 to {length} - {} do {target}.({written}) <- {value}{more} done; Array.iter {print} {target})",
            1 + shift
        )
    }
}
