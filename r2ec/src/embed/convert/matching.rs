//! Decides whether a Rust type stands for a program's type, and plans the conversion if so.
//!
//! Variants and fields are paired by name. Both kinds of type can be recursive, so a pair that is
//! being compared is assumed to match when it is met again, and the plan refers back to its own
//! step:
//!
//! ```text
//! Rust      enum Tree { Node(Box<Tree>, u8), Leaf }
//! program   type tree = Leaf | Node of tree * int
//!
//! step 0    Cases [ Node: case 1, with its fields by step 0 and step 1;  Leaf: case 0 ]
//! step 1    ByteAsInt
//! ```

use std::any::TypeId;
use std::cell::RefCell;
use std::rc::Rc;

use r2ec_core::internal::library::is_abstract;
use r2ec_core::internal::mirror::{name_key, same_name};
use r2ec_core::internal::stack::grow;
use r2ec_core::internal::types::{Base, Classifier, Ctor, Decl, Form, Type, TypeKind};
use rustc_hash::FxHashMap;

use super::plan::{CaseStep, ConversionPlan, ConversionStep, StepIndex};
use super::rust_shape::{Derived, RustCase, RustShape};

/// The innermost place where two types disagree.
pub(crate) enum Difference {
    /// Two types that do not match, and the innermost field of a derived type that holds them, if
    /// any.
    Types(RustShape, Type, Option<FieldSite>),
    /// One is a record and the other is not.
    Form(&'static Derived, Decl),
    /// A constructor or field that only the Rust type has.
    OnlyInRust(&'static Derived, Decl, &'static str),
    OnlyInProgram(&'static Derived, Decl, String),
    /// How many fields this constructor has in Rust.
    FieldCount(&'static Derived, Ctor, usize),
}

/// A field of a constructor or record, and the Rust type that should match its owner.
pub(crate) struct FieldSite {
    pub derived: &'static Derived,
    pub ctor: Ctor,
    /// In the program's order.
    pub position: usize,
}

impl Difference {
    fn within(self, field: FieldSite) -> Self {
        match self {
            Self::Types(shape, ty, None) => Self::Types(shape, ty, Some(field)),
            placed => placed,
        }
    }
}

/// Without a cache, every call would compare the same declarations again. It is bounded, because
/// programs come and go.
type PlanCache = FxHashMap<(RustShape, Type), Rc<ConversionPlan>>;
const MEMO_SIZE: usize = 64;

thread_local! {
    static MEMO: RefCell<PlanCache> = RefCell::default();
}

/// How values convert between `shape` and `ty`.
pub(crate) fn plan(shape: RustShape, ty: &Type) -> Result<Rc<ConversionPlan>, Difference> {
    let key = (shape, ty.clone());
    if let Ok(Some(plan)) = MEMO.try_with(|memo| memo.borrow().get(&key).cloned()) {
        return Ok(plan);
    }
    let mut matcher = TypeMatcher::default();
    let root = matcher.compare(shape, ty)?;
    let plan = Rc::new(ConversionPlan {
        steps: matcher.steps,
        root,
    });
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
        let TypeKind::Fun(param, result) = function.kind() else {
            return None;
        };
        params.push(param.clone());
        rest = result.clone();
    }
    Some((params, rest))
}

#[derive(Default)]
struct TypeMatcher {
    steps: Vec<ConversionStep>,
    /// The step for each pair of declared types that has been met.
    assumed: FxHashMap<(TypeId, Type), usize>,
}

impl TypeMatcher {
    fn compare(&mut self, shape: RustShape, ty: &Type) -> Result<StepIndex, Difference> {
        let ty = &opened(ty);
        grow(|| match (shape, ty.kind()) {
            (RustShape::Dynamic, _)
            | (RustShape::Byte, TypeKind::Base(Base::Char))
            | (RustShape::Sequence(RustShape::Byte), TypeKind::Base(Base::Bytes)) => Ok(None),
            (RustShape::Base(ours), TypeKind::Base(theirs)) if ours == *theirs => Ok(None),
            (RustShape::Byte, TypeKind::Base(Base::Int)) => Ok(self.add(ConversionStep::ByteAsInt)),
            (RustShape::Sequence(inner) | RustShape::Array(inner), TypeKind::Array(element)) => {
                self.compare(*inner, element)
                    .map(|link| self.add(ConversionStep::Array(link)))
            }
            (RustShape::Sequence(inner), TypeKind::Declared(decl, args, _))
                if *decl == Decl::list() =>
            {
                self.compare(*inner, &args[0])
                    .map(|link| self.add(ConversionStep::List(link)))
            }
            (RustShape::Option(inner), TypeKind::Declared(decl, args, _))
                if *decl == Decl::option() =>
            {
                let some = CaseStep {
                    index: 1,
                    fields: vec![(0, self.compare(*inner, &args[0])?)],
                };
                Ok(self.add(ConversionStep::Cases(vec![
                    CaseStep {
                        index: 0,
                        fields: Vec::new(),
                    },
                    some,
                ])))
            }
            (RustShape::Tuple(ours), TypeKind::Tuple(theirs)) if ours.len() == theirs.len() => self
                .compare_all(ours, theirs)
                .map(|links| self.add(ConversionStep::Tuple(links))),
            (RustShape::Derived(derived), TypeKind::Declared(decl, args, at))
                if *decl != Decl::list() && !is_abstract(decl) && ty.size() <= Type::MAX_SIZE =>
            {
                self.declared(derived, ty, decl, args, *at)
            }
            (RustShape::Declared(key), TypeKind::Declared(decl, ..))
                if key == name_key(&decl.definition().name) =>
            {
                Ok(None)
            }
            // Code, cells and functions stay in the engine as handles, so they are checked but not
            // converted.
            (RustShape::Code(inner), TypeKind::Code(body, _))
            | (RustShape::Ref(inner), TypeKind::Ref(body)) => {
                self.compare(*inner, body).map(|_| None)
            }
            (RustShape::Function(ours, result), _)
                if let Some((theirs, rest)) = arrows(ty, ours.len()) =>
            {
                self.compare_all(ours, &theirs)?;
                self.compare(*result, &rest).map(|_| None)
            }
            _ => Err(Difference::Types(shape, ty.clone(), None)),
        })
    }

    fn compare_all(
        &mut self,
        shapes: &[RustShape],
        types: &[Type],
    ) -> Result<Vec<StepIndex>, Difference> {
        shapes
            .iter()
            .zip(types)
            .map(|(shape, ty)| self.compare(*shape, ty))
            .collect()
    }

    fn add(&mut self, step: ConversionStep) -> StepIndex {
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
    ) -> Result<StepIndex, Difference> {
        let own = self.steps.len();
        let assumed = *self.assumed.entry((derived.id, ty.clone())).or_insert(own);
        if assumed != own {
            return Ok(Some(assumed));
        }
        // This reserves the step, which a recursive field may refer to before it is filled in.
        self.add(ConversionStep::Cases(Vec::new()));
        let mut steps = Vec::new();
        for ((_, fields), Pairing { ctor, positions }) in
            (derived.cases)().iter().zip(pair_up(derived, decl)?)
        {
            let types = ctor.field_types(args, at);
            let fields = fields.iter().zip(positions).map(|((_, shape), position)| {
                let within = |inner: Difference| {
                    inner.within(FieldSite {
                        derived,
                        ctor: ctor.clone(),
                        position,
                    })
                };
                self.compare(*shape, &types[position])
                    .map(|link| (position, link))
                    .map_err(within)
            });
            steps.push(CaseStep {
                index: ctor.index(),
                fields: fields.collect::<Result<_, _>>()?,
            });
        }
        self.steps[own] = ConversionStep::Cases(steps);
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
    let (cases, ctors): (Vec<RustCase>, Vec<Ctor>) = ((derived.cases)(), decl.ctors().collect());
    match (&cases[..], &ctors[..], decl.definition().form) {
        ([(_, fields)], [ctor], Form::Record) if derived.is_record => {
            let labels = ctor
                .case()
                .fields
                .iter()
                .filter_map(|field| field.label.as_deref());
            let positions = by_name(
                derived,
                decl,
                fields.iter().map(|field| field.0),
                labels.collect(),
            )?;
            Ok(vec![Pairing {
                ctor: ctor.clone(),
                positions,
            }])
        }
        (_, _, Form::Variant) if !derived.is_record => {
            let names = ctors.iter().map(|ctor| &*ctor.case().name).collect();
            let indices = by_name(derived, decl, cases.iter().map(|case| case.0), names)?;
            let pair = |((_, fields), index): (&RustCase, usize)| match ctors[index].clone() {
                ctor if ctor.case().fields.len() == fields.len() => Ok(Pairing {
                    ctor,
                    positions: (0..fields.len()).collect(),
                }),
                ctor => Err(Difference::FieldCount(derived, ctor, fields.len())),
            };
            cases.iter().zip(indices).map(pair).collect()
        }
        _ => Err(Difference::Form(derived, decl.clone())),
    }
}

/// The position in `theirs` of each of `ours`, if that is a bijection. The same spelling wins over
/// a similar one.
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
        let found = exact.or_else(|| {
            unused
                .iter()
                .position(|other| other.is_some_and(|other| same_name(name, other)))
        });
        let position = found.ok_or_else(|| Difference::OnlyInRust(derived, decl.clone(), name))?;
        unused[position] = None;
        positions.push(position);
    }
    match unused.into_iter().flatten().next() {
        Some(name) => Err(Difference::OnlyInProgram(
            derived,
            decl.clone(),
            name.to_owned(),
        )),
        None => Ok(positions),
    }
}
