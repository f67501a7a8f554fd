//! Random trees with every construct, chosen to put awkward tokens next to each other.

use fastrand::Rng;
use r2ec_core::ast::*;

const VARIABLES: &[&str] = &["x", "γ1", "f'", "_y", "mut", "fn", "+", "*", "mod", "!", "@", "~-"];
const FUNCTIONS: &[&str] = &[
    "+",
    "-",
    "*",
    "/",
    "**",
    "*.",
    "mod",
    "lsl",
    "@",
    "^",
    "@@",
    "|>",
    "=",
    "<>",
    "<",
    ">",
    ">=",
    ":=",
    "&&",
    "||",
    "$",
    "!",
    "!!",
    "~-",
    "~-.",
    "~+",
    "Array.get",
    "Array.set",
    "String.get",
    "Bytes.set",
    "Stdlib.lift",
    "Stdlib.*",
    "List.map",
];

pub struct Random(pub Rng);

impl Random {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    fn ident(&mut self, choices: &[&str]) -> Ident {
        Ident::new(self.pick(choices))
    }

    fn maybe<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.0.bool().then(|| make(self))
    }

    fn many<T>(&mut self, least: usize, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.0.usize(least..least + 2)).map(|_| make(self)).collect()
    }

    fn opens(&mut self) -> Option<Ident> {
        self.maybe(|this| this.ident(&["g", "h"]))
    }

    fn scope(&mut self) -> Option<Ident> {
        self.maybe(|this| this.ident(&["g", "!"]))
    }

    fn label(&mut self) -> Ident {
        self.ident(&["x", "run"])
    }

    fn scope_params(&mut self) -> Vec<ScopeParam> {
        self.many(1, |this| ScopeParam::new(Ident::new("h"), this.ident(&["g", "!"])))
    }

    fn literal(&mut self) -> Literal {
        match self.0.u8(..8) {
            0 => Literal::Unit,
            1 => Literal::Bool(self.0.bool()),
            2 | 3 => Literal::Int(self.pick(&[0, 2, -1, i64::MIN, i64::MAX])),
            4 => Literal::Float(self.pick(&[1.0, -0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MIN, 5e-324])),
            5 => Literal::Float(f64::from_bits(self.0.u64(..))),
            6 => Literal::Char(self.0.u8(..)),
            _ => {
                let piece = |this: &mut Self| {
                    let awkward = this.pick(&["\"", "\\", "*)", "(*", "//", "\r\n", "\0", "\u{feff}", ">.", "'"]);
                    format!("{awkward}{}{}", this.0.char(..), this.0.char(..'\u{a1}'))
                };
                Literal::String(self.many(0, piece).concat().into())
            }
        }
    }

    pub fn program(&mut self, depth: u32) -> Expr {
        let items = self.many(0, |this| this.item(depth - 1));
        let result = self.expr(depth);
        if items.is_empty() { result } else { Expr::new(ExprKind::Program(items, result)) }
    }

    fn item(&mut self, depth: u32) -> Item {
        match self.0.u8(..4) {
            0 => Item::Let(self.bindings(depth)),
            1 => Item::LetRec(self.bindings(depth)),
            2 => Item::External(self.ident(VARIABLES), self.ty(depth)),
            _ => Item::Type(self.many(1, |this| {
                let params = (0..this.0.u8(..3)).map(|_| Ident::new("a")).collect();
                TypeDecl::new(Ident::new("t"), params, this.opens(), this.type_body(depth))
            })),
        }
    }

    fn type_body(&mut self, depth: u32) -> TypeBody {
        match self.0.u8(..3) {
            0 => TypeBody::Alias(self.ty(depth)),
            1 => TypeBody::Variant(
                self.many(1, |this| (Ident::new("A"), (0..this.0.u8(..3)).map(|_| this.ty(depth)).collect())),
            ),
            _ => TypeBody::Record(self.many(1, |this| {
                let declare = if this.0.bool() { FieldDecl::new } else { FieldDecl::mutable };
                declare(this.label(), this.ty(depth))
            })),
        }
    }

    fn bindings(&mut self, depth: u32) -> Vec<Binding> {
        self.many(1, |this| Binding::new(this.pattern(depth), this.expr(depth)))
    }

    fn arms(&mut self, depth: u32) -> Vec<Arm> {
        self.many(1, |this| Arm::new(this.pattern(depth), this.0.bool().then(|| this.expr(depth)), this.expr(depth)))
    }

    fn call(&mut self, depth: u32) -> Expr {
        let function = Expr::new(ExprKind::Var(self.pick(FUNCTIONS).into()));
        (0..self.pick(&[1, 2, 2, 3])).fold(function, |call, _| Expr::new(ExprKind::Apply(call, self.expr(depth))))
    }

    fn expr(&mut self, depth: u32) -> Expr {
        use ExprKind::*;
        let d = depth.saturating_sub(1);
        Expr::new(match self.0.u8(..if depth == 0 { 4 } else { 38 }) {
            0 | 1 => Literal(self.literal()),
            2 => Var(self.pick(VARIABLES).into()),
            3 => Construct(self.ident(&["None", "[]", "::"]), None),
            4 => Fun(self.arms(d)),
            5 => Fun(vec![Arm::new(self.pattern(d), None, self.expr(d))]),
            6 => Apply(self.expr(d), self.expr(d)),
            7 => Let(self.bindings(d), self.expr(d)),
            8 => LetRec(self.bindings(d), self.expr(d)),
            9 | 10 => If(self.expr(d), self.expr(d), self.maybe(|this| this.expr(d))),
            11 => And(self.expr(d), self.expr(d)),
            12 => Or(self.expr(d), self.expr(d)),
            13 => Seq(self.expr(d), self.expr(d)),
            14 => Match(self.expr(d), self.arms(d)),
            15 => While(self.expr(d), self.expr(d)),
            16 => {
                let index = self.maybe(|this| PatternKind::Var(this.ident(VARIABLES), this.opens()));
                let direction = self.pick(&[Direction::Up, Direction::Down]);
                For(
                    Pattern::new(index.unwrap_or(PatternKind::Any)),
                    self.expr(d),
                    direction,
                    self.expr(d),
                    self.expr(d),
                )
            }
            17 => Tuple(self.many(2, |this| this.expr(d))),
            18 => Array(self.many(0, |this| this.expr(d))),
            19 => Construct(self.ident(&["Some", "::"]), Some(self.expr(d))),
            20 => Construct(Ident::new("::"), Some(Expr::new(Tuple(vec![self.expr(d), self.expr(d)])))),
            21 => Record(self.maybe(|this| this.expr(d)), self.many(1, |this| (this.label(), this.expr(d)))),
            22 => Field(self.expr(d), self.label()),
            23 => SetField(self.expr(d), self.label(), self.expr(d)),
            24 => Quote(self.scope(), self.expr(d)),
            25 | 26 => Splice(self.0.u32(..3), self.opens(), self.expr(d)),
            27 => Abstract(self.scope_params(), self.opens(), self.expr(d)),
            28 => Instantiate(self.expr(d), [Ident::new("!")].into_iter().chain(self.scope()).collect()),
            29 => Annotate(self.expr(d), self.ty(d)),
            30 => Splice(1, None, Expr::new(Apply(Expr::new(Var("Stdlib.lift".into())), self.expr(d)))),
            _ => return self.call(d),
        })
    }

    fn pattern(&mut self, depth: u32) -> Pattern {
        use PatternKind::*;
        let d = depth.saturating_sub(1);
        Pattern::new(match self.0.u8(..if depth == 0 { 6 } else { 14 }) {
            0 => Any,
            1 | 2 => Var(self.ident(VARIABLES), self.opens()),
            3 => Literal(self.literal()),
            4 => CharRange(self.0.u8(..), self.0.u8(..)),
            5 => Construct(self.ident(&["None", "[]"]), None),
            6 => Tuple(self.many(2, |this| this.pattern(d))),
            7 => Array(self.many(0, |this| this.pattern(d))),
            8 => Construct(self.ident(&["Some", "::"]), Some(self.pattern(d))),
            9 => Construct(Ident::new("::"), Some(Pattern::new(Tuple(vec![self.pattern(d), self.pattern(d)])))),
            10 => Record(self.many(1, |this| (this.label(), this.pattern(d)))),
            11 => Or(self.pattern(d), self.pattern(d)),
            12 => As(self.pattern(d), self.ident(VARIABLES), self.opens()),
            _ => Annotate(self.pattern(d), self.ty(d + 1)),
        })
    }

    fn ty(&mut self, depth: u32) -> TypeExpr {
        use TypeExprKind::*;
        let d = depth.saturating_sub(1);
        TypeExpr::new(match self.0.u8(..if depth == 0 { 3 } else { 9 }) {
            0 => Any,
            1 => Var("a".into()),
            2 => Named(self.ident(&["int", "Hashtbl.t"]), Vec::new(), self.scope()),
            3 => Named(self.ident(&["list", "Hashtbl.t"]), self.many(1, |this| this.ty(d)), self.scope()),
            4 => Fun(self.ty(d), self.ty(d)),
            5 => Tuple(self.many(2, |this| this.ty(d))),
            6 => Forall(self.scope_params(), self.ty(d)),
            _ => Code(self.ty(d), self.scope()),
        })
    }
}
