//! Decides whether a Rust type stands for a program's type, and plans the conversion if so.
//!
//! Both kinds of type are recursive, so a pair that is being compared is assumed to match when it is met again.

use std::any::TypeId;
use std::cell::RefCell;
use std::rc::Rc;

use r2ec_core::internal::library::is_abstract;
use r2ec_core::internal::mirror::{name_key, same_name};
use r2ec_core::internal::stack::grow;
use r2ec_core::internal::types::{Base, Classifier, Ctor, Decl, Form, Type, TypeKind};
use rustc_hash::FxHashMap;

use super::plan::{CaseStep, Link, Plan, Step};
use super::shape::{Case, Derived, Shape};

/// The innermost place where two types disagree.
pub(crate) enum Difference {
    /// With the innermost field of a derived type that holds them, if any does.
    Types(Shape, Type, Option<Field>),
    /// One is a record and the other is not.
    Form(&'static Derived, Decl),
    /// A constructor or field that only the Rust type has.
    OnlyInRust(&'static Derived, Decl, &'static str),
    OnlyInProgram(&'static Derived, Decl, String),
    /// How many fields this constructor has in Rust.
    FieldCount(&'static Derived, Ctor, usize),
}

/// A field of a constructor or record, and the Rust type that should match its owner.
pub(crate) struct Field {
    pub derived: &'static Derived,
    pub ctor: Ctor,
    /// In the program's order.
    pub position: usize,
}

impl Difference {
    fn within(self, field: Field) -> Self {
        match self {
            Self::Types(shape, ty, None) => Self::Types(shape, ty, Some(field)),
            placed => placed,
        }
    }
}

/// Calls would otherwise compare the same declarations again and again. Bounded, since programs come and go.
type Memo = FxHashMap<(Shape, Type), Rc<Plan>>;
const MEMO_SIZE: usize = 64;

thread_local! {
    static MEMO: RefCell<Memo> = RefCell::default();
}

/// How values convert between `shape` and `ty`.
pub(crate) fn plan(shape: Shape, ty: &Type) -> Result<Rc<Plan>, Difference> {
    let key = (shape, ty.clone());
    if let Ok(Some(plan)) = MEMO.try_with(|memo| memo.borrow().get(&key).cloned()) {
        return Ok(plan);
    }
    let mut matcher = Matcher::default();
    let root = matcher.compare(shape, ty)?;
    let plan = Rc::new(Plan { steps: matcher.steps, root });
    // The memo is gone while the thread's destructors run, which only costs time.
    let _ = MEMO.try_with(|memo| {
        let mut memo = memo.borrow_mut();
        if memo.len() == MEMO_SIZE {
            memo.clear();
        }
        memo.insert(key, Rc::clone(&plan))
    });
    Ok(plan)
}

/// The type as the host uses it: each classifier parameter at its bound.
pub(crate) fn opened(ty: &Type) -> Type {
    let mut ty = ty.clone();
    while let TypeKind::Forall(bounds, body) = ty.kind() {
        ty = body.open(&bounds.iter().map(|bound| bound.lower).collect::<Vec<_>>());
    }
    ty
}

/// The first `count` parameters of a function type, and what is left.
pub(crate) fn arrows(ty: &Type, count: usize) -> Option<(Vec<Type>, Type)> {
    let (mut params, mut rest) = (Vec::with_capacity(count), ty.clone());
    for _ in 0..count {
        let function = opened(&rest);
        let TypeKind::Fun(param, result) = function.kind() else { return None };
        params.push(param.clone());
        rest = result.clone();
    }
    Some((params, rest))
}

#[derive(Default)]
struct Matcher {
    steps: Vec<Step>,
    assumed: FxHashMap<(TypeId, Type), usize>,
}

impl Matcher {
    fn compare(&mut self, shape: Shape, ty: &Type) -> Result<Link, Difference> {
        let ty = &opened(ty);
        grow(|| match (shape, ty.kind()) {
            (Shape::Dynamic, _)
            | (Shape::Byte, TypeKind::Base(Base::Char))
            | (Shape::Sequence(Shape::Byte), TypeKind::Base(Base::Bytes)) => Ok(None),
            (Shape::Base(ours), TypeKind::Base(theirs)) if ours == *theirs => Ok(None),
            (Shape::Byte, TypeKind::Base(Base::Int)) => Ok(self.add(Step::ByteAsInt)),
            (Shape::Sequence(inner) | Shape::Array(inner), TypeKind::Array(element)) => {
                self.compare(*inner, element).map(|link| self.add(Step::Array(link)))
            }
            (Shape::Sequence(inner), TypeKind::Declared(decl, args, _)) if *decl == Decl::list() => {
                self.compare(*inner, &args[0]).map(|link| self.add(Step::List(link)))
            }
            (Shape::Option(inner), TypeKind::Declared(decl, args, _)) if *decl == Decl::option() => {
                let some = CaseStep { index: 1, fields: vec![(0, self.compare(*inner, &args[0])?)] };
                Ok(self.add(Step::Cases(vec![CaseStep { index: 0, fields: Vec::new() }, some])))
            }
            (Shape::Tuple(ours), TypeKind::Tuple(theirs)) if ours.len() == theirs.len() => {
                self.compare_all(ours, theirs).map(|links| self.add(Step::Tuple(links)))
            }
            (Shape::Derived(derived), TypeKind::Declared(decl, args, at))
                if *decl != Decl::list() && !is_abstract(decl) && ty.size() <= Type::MAX_SIZE =>
            {
                self.declared(derived, ty, decl, args, *at)
            }
            (Shape::Declared(key), TypeKind::Declared(decl, ..)) if key == name_key(&decl.definition().name) => {
                Ok(None)
            }
            (Shape::Code(inner), TypeKind::Code(body, _)) | (Shape::Ref(inner), TypeKind::Ref(body)) => {
                self.compare(*inner, body).map(|_| None)
            }
            (Shape::Function(ours, result), _) if let Some((theirs, rest)) = arrows(ty, ours.len()) => {
                self.compare_all(ours, &theirs)?;
                self.compare(*result, &rest).map(|_| None)
            }
            _ => Err(Difference::Types(shape, ty.clone(), None)),
        })
    }

    fn compare_all(&mut self, shapes: &[Shape], types: &[Type]) -> Result<Vec<Link>, Difference> {
        shapes.iter().zip(types).map(|(shape, ty)| self.compare(*shape, ty)).collect()
    }

    fn add(&mut self, step: Step) -> Link {
        self.steps.push(step);
        Some(self.steps.len() - 1)
    }

    fn declared(
        &mut self,
        derived: &'static Derived,
        ty: &Type,
        decl: &Decl,
        args: &[Type],
        at: Option<Classifier>,
    ) -> Result<Link, Difference> {
        let own = self.steps.len();
        let assumed = *self.assumed.entry((derived.id, ty.clone())).or_insert(own);
        if assumed != own {
            return Ok(Some(assumed));
        }
        self.add(Step::Cases(Vec::new()));
        let mut steps = Vec::new();
        for ((_, fields), Pairing { ctor, positions }) in (derived.cases)().iter().zip(pair_up(derived, decl)?) {
            let types = ctor.field_types(args, at);
            let fields = fields.iter().zip(positions).map(|((_, shape), position)| {
                let within = |inner: Difference| inner.within(Field { derived, ctor: ctor.clone(), position });
                self.compare(*shape, &types[position]).map(|link| (position, link)).map_err(within)
            });
            steps.push(CaseStep { index: ctor.index(), fields: fields.collect::<Result<_, _>>()? });
        }
        self.steps[own] = Step::Cases(steps);
        Ok(Some(own))
    }
}

/// Where the program has a Rust variant, and each of its fields.
pub(super) struct Pairing {
    ctor: Ctor,
    positions: Vec<usize>,
}

/// Pairs the variants and fields of two declarations by name, in Rust's order.
pub(super) fn pair_up(derived: &'static Derived, decl: &Decl) -> Result<Vec<Pairing>, Difference> {
    let (cases, ctors): (Vec<Case>, Vec<Ctor>) = ((derived.cases)(), decl.ctors().collect());
    match (&cases[..], &ctors[..], decl.definition().form) {
        ([(_, fields)], [ctor], Form::Record) if derived.is_record => {
            let labels = ctor.case().fields.iter().filter_map(|field| field.label.as_deref());
            let positions = by_name(derived, decl, fields.iter().map(|field| field.0), labels.collect())?;
            Ok(vec![Pairing { ctor: ctor.clone(), positions }])
        }
        (_, _, Form::Variant) if !derived.is_record => {
            let names = ctors.iter().map(|ctor| &*ctor.case().name).collect();
            let indices = by_name(derived, decl, cases.iter().map(|case| case.0), names)?;
            let pair = |((_, fields), index): (&Case, usize)| match ctors[index].clone() {
                ctor if ctor.case().fields.len() == fields.len() => {
                    Ok(Pairing { ctor, positions: (0..fields.len()).collect() })
                }
                ctor => Err(Difference::FieldCount(derived, ctor, fields.len())),
            };
            cases.iter().zip(indices).map(pair).collect()
        }
        _ => Err(Difference::Form(derived, decl.clone())),
    }
}

/// The position in `theirs` of each of `ours`, if that is a bijection. The same spelling wins over a similar one.
fn by_name(
    derived: &'static Derived,
    decl: &Decl,
    ours: impl Iterator<Item = &'static str>,
    theirs: Vec<&str>,
) -> Result<Vec<usize>, Difference> {
    let mut unused: Vec<Option<&str>> = theirs.into_iter().map(Some).collect();
    let mut positions = Vec::new();
    for name in ours {
        let exact = unused.iter().position(|other| *other == Some(name));
        let found = exact.or_else(|| unused.iter().position(|other| other.is_some_and(|other| same_name(name, other))));
        let position = found.ok_or_else(|| Difference::OnlyInRust(derived, decl.clone(), name))?;
        unused[position] = None;
        positions.push(position);
    }
    match unused.into_iter().flatten().next() {
        Some(name) => Err(Difference::OnlyInProgram(derived, decl.clone(), name.to_owned())),
        None => Ok(positions),
    }
}
