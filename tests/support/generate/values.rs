//! Constants, constructors and operators: the expressions that are particular to one type.

use super::scope::Generator;
use super::ty::{Holder, Ty};

const INTS: [&str; 8] = ["(-1)", "(-7)", "64", "255", "1000003", "max_int", "min_int", "(int_of_string \"5\")"];
const FLOATS: [&str; 12] =
    ["0.0", "1.0", "2.5", "(-1.5)", "0.1", "3.0", "0.5", "1e300", "(-0.0)", "7.25", "nan", "infinity"];

impl Generator {
    /// The simplest kind of value.
    pub fn constant(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Int if self.choices.chance(20) => self.choices.pick(&INTS).into(),
            Ty::Int => self.choices.below(10).to_string(),
            Ty::Float => self.choices.pick(&FLOATS).into(),
            Ty::Bool => self.choices.pick(&["false", "true"]).into(),
            Ty::Char => self.choices.pick(&["'a'", "'z'", "'7'", "'\\n'", "'\\''"]).into(),
            Ty::String => self.choices.pick(&["\"\"", "\"a\"", "\"ab\"", "\"é\"", "\"*) \\\" >.\""]).into(),
            Ty::Of(Holder::List, _) if !self.choices.chance(70) => "[]".into(),
            Ty::Of(Holder::List, inner) => format!("[{}]", self.several(inner)),
            Ty::Of(Holder::Tree, _) if !self.choices.chance(30) => "Leaf".into(),
            _ => self.construction(ty),
        }
    }

    /// `template` with an expression of the next of `types` for each `$`.
    fn fill(&mut self, template: &str, types: &[&Ty]) -> String {
        let mut pieces = template.split('$');
        let first = pieces.next().unwrap_or_default().to_owned();
        let text =
            pieces.zip(types.iter().cycle()).fold(first, |text, (piece, ty)| text + &self.expression(ty) + piece);
        format!("({text})")
    }

    fn one_of(&mut self, options: &[(usize, &str, &[&Ty])]) -> String {
        let options: Vec<_> = options.iter().map(|&(weight, template, types)| (weight, (template, types))).collect();
        let (template, types) = self.choices.weighted(&options);
        self.fill(template, types)
    }

    fn several(&mut self, ty: &Ty) -> String {
        (0..=self.choices.below(3)).map(|_| self.expression(ty)).collect::<Vec<_>>().join("; ")
    }

    pub fn construction(&mut self, ty: &Ty) -> String {
        use Ty::{Float, Int};
        match ty {
            Ty::Unit => "()".into(),
            Ty::Int => self.integer(),
            Ty::Float => self.float(),
            Ty::Bool => self.boolean(),
            Ty::Char => {
                self.one_of(&[(3, "Char.chr (97 + $ land 15)", &[&Int]), (1, "($ ^ \"x\").[0]", &[&Ty::String])])
            }
            Ty::String => self.one_of(&[
                (3, "$ ^ $", &[ty]),
                (3, "string_of_int $", &[&Int]),
                (2, "string_of_float $", &[&Float]),
                (1, "String.sub (\"abc\" ^ $) 1 ($ land 3)", &[ty, &Int]),
            ]),
            Ty::Bytes => {
                self.one_of(&[(1, "Bytes.make 3 $", &[&Ty::Char]), (1, "Bytes.of_string ($ ^ \"b\")", &[&Ty::String])])
            }
            Ty::Shape => self.one_of(&[
                (1, "Dot", &[]),
                (1, "Gap", &[]),
                (2, "Line $", &[&Int]),
                (2, "Rect ($, $)", &[&Float, &Int]),
                (1, "Tag $", &[&Ty::String]),
            ]),
            Ty::Point if self.depth > 0 && self.choices.chance(30) => self.fill("{ $ with across = $ }", &[ty, &Int]),
            Ty::Point => self.one_of(&[
                (1, "{ across = $; down = $ }", &[&Int, &Float]),
                (1, "{ down = $; across = $ }", &[&Float, &Int]),
            ]),
            Ty::Partly => self.one_of(&[(1, "Known $", &[&Int]), (3, "Later $", &[&Ty::code(Int)])]),
            Ty::Tuple(parts) => self.fill(&vec!["$"; parts.len()].join(", "), &parts.iter().collect::<Vec<_>>()),
            Ty::Fun(param, result) if self.depth > 0 && self.choices.chance(15) => {
                format!("(function {})", self.arms(param, result))
            }
            Ty::Fun(param, result) => self.lambda(&[param], result),
            Ty::Of(Holder::Code, inner) => self.quotation(inner),
            Ty::Of(holder, inner) => self.holder(*holder, inner, ty),
            Ty::Param(..) | Ty::Locus | Ty::LocusRec => {
                let known = self.variable(ty).or_else(|| self.lifted_variable(ty));
                known.unwrap_or_else(|| "(failwith \"no value\")".into())
            }
        }
    }

    fn integer(&mut self) -> String {
        use Ty::{Float, Int};
        let data = self.data_type(1);
        self.one_of(&[
            (14, "$ + $", &[&Int]),
            (7, "$ - $", &[&Int]),
            (8, "$ * $", &[&Int]),
            (2, "$ / ($ lor 1)", &[&Int]),
            (2, "$ mod ($ lor 1)", &[&Int]),
            (1, "$ / $", &[&Int]),
            (2, "$ / 4 + $ mod 8", &[&Int]),
            (1, "$ / (-3) + $ mod 7", &[&Int]),
            (2, "$ land $", &[&Int]),
            (2, "$ lxor $", &[&Int]),
            (1, "$ lsl $", &[&Int]),
            (1, "$ lsr $", &[&Int]),
            (1, "$ asr $", &[&Int]),
            (1, "- $", &[&Int]),
            (1, "abs $", &[&Int]),
            (2, "min $ $", &[&Int]),
            (2, "int_of_float $", &[&Float]),
            (2, "compare $ $", &[&data]),
            (1, "List.length $", &[&Ty::of(Holder::List, data.clone())]),
            (1, "String.length $", &[&Ty::String]),
            (1, "Char.code $", &[&Ty::Char]),
            (1, "Bytes.get_uint8 $ 0", &[&Ty::Bytes]),
        ])
    }

    fn float(&mut self) -> String {
        use Ty::{Float, Int};
        self.one_of(&[
            (8, "$ +. $", &[&Float]),
            (4, "$ -. $", &[&Float]),
            (6, "$ *. $", &[&Float]),
            (3, "$ /. $", &[&Float]),
            (3, "$ *. $ +. $", &[&Float]),
            (4, "float_of_int $", &[&Int]),
            (1, "-. $", &[&Float]),
            (1, "sqrt (abs_float $)", &[&Float]),
            (1, "floor $", &[&Float]),
            (1, "sin $", &[&Float]),
            (1, "max $ $", &[&Float]),
        ])
    }

    fn boolean(&mut self) -> String {
        let compared = match self.find(|own| matches!(own.ty, Ty::Param(_, true))) {
            Some(at) => self.variables[at].ty.clone(),
            None => self.data_type(1),
        };
        let comparison = format!("$ {} $", self.choices.pick(&["=", "<>", "<", "<=", ">", ">="]));
        self.one_of(&[
            (8, &comparison, &[&compared]),
            (2, "$ && $", &[&Ty::Bool]),
            (2, "$ || $", &[&Ty::Bool]),
            (1, "not $", &[&Ty::Bool]),
            (1, "List.mem $ $", &[&compared, &Ty::of(Holder::List, compared.clone())]),
        ])
    }

    /// No array is empty, and every table binds 0, so that reading one seldom fails.
    fn holder(&mut self, holder: Holder, inner: &Ty, ty: &Ty) -> String {
        let (large, source) = (usize::from(self.depth > 0), self.data_type(0));
        let (mapping, counting) = (Ty::fun(source.clone(), inner.clone()), Ty::fun(Ty::Int, inner.clone()));
        match holder {
            Holder::List => self.one_of(&[
                (4, "$ :: $", &[inner, ty]),
                (1, "$ @ List.rev $", &[ty]),
                (2, "List.init 4 $", &[&counting]),
                (2, "List.map $ $", &[&mapping, &Ty::of(holder, source)]),
                (1, "List.filter $ $", &[&Ty::fun(inner.clone(), Ty::Bool), ty]),
                (usize::from(inner.is_data()), "List.sort compare $", &[ty]),
            ]),
            Holder::Option => self.one_of(&[(1, "None", &[]), (3, "Some $", &[inner])]),
            Holder::Tree => self.fill("Node ($, $, $)", &[ty, inner]),
            Holder::Array if !self.choices.chance(70) => format!("[| {} |]", self.several(inner)),
            Holder::Array => {
                let length = 1 + self.choices.below(if matches!(inner, Ty::Int | Ty::Float) { 19 } else { 3 });
                self.one_of(&[
                    (1, &format!("Array.make {length} $"), &[inner]),
                    (3, &format!("Array.init {length} $"), &[&counting]),
                    (large, "Array.map $ $", &[&mapping, &Ty::of(holder, source)]),
                ])
            }
            Holder::Slot => {
                self.one_of(&[(3, "{ held = $; serial = 0 }", &[inner]), (large, "{ $ with serial = 1 }", &[ty])])
            }
            Holder::Table => self.fill("let table = Hashtbl.create 1 in Hashtbl.add table 0 $; table", &[inner]),
            Holder::Ref | Holder::Code => self.fill("ref $", &[inner]),
        }
    }
}
