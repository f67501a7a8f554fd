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
//! step 1    Number(int)
//! ```

use std::cell::RefCell;
use std::mem;
use std::sync::Arc;

use r2ec_core::internal::library::{column, is_abstract};
use r2ec_core::internal::mirror::{name_key, same_name};
use r2ec_core::internal::stack::grow;
use r2ec_core::internal::types::{Classifier, Ctor, Decl, Form, Type, TypeKind};
use rustc_hash::FxHashMap;
use typeid::ConstTypeId;

use super::plan::{CaseStep, ConversionPlan, ConversionStep, StepIndex};
use super::rust_shape::{Derived, RustCase, RustShape};
use super::sequence_type::SequenceType;

/// The innermost place where two types disagree.
#[derive(Clone)]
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
    /// A `mutable` field of a record that is behind a `&mut`.
    MutableField(FieldSite),
}

/// A field of a constructor or record, and the Rust type that should match its owner.
#[derive(Clone)]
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
type PlanCache = FxHashMap<(RustShape, Type), Arc<ConversionPlan>>;
const MEMO_SIZE: usize = 64;

thread_local! {
    static MEMO: RefCell<PlanCache> = RefCell::default();
}

/// How values convert between `shape` and `ty`.
pub(crate) fn plan(shape: RustShape, ty: &Type) -> Result<Arc<ConversionPlan>, Difference> {
    let key = (shape, ty.clone());
    if let Ok(Some(plan)) = MEMO.try_with(|memo| memo.borrow().get(&key).cloned()) {
        return Ok(plan);
    }
    let mut matcher = TypeMatcher::default();
    let root = matcher.compare(shape, ty)?;
    let plan = Arc::new(ConversionPlan {
        steps: matcher.steps,
        root,
        lost_writes: matcher.lost_writes,
    });
    // The memo is gone while the thread's destructors run, which only costs time.
    let _ = MEMO.try_with(|memo| {
        let mut memo = memo.borrow_mut();
        if memo.len() == MEMO_SIZE {
            memo.clear();
        }
        memo.insert(key, Arc::clone(&plan))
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
    /// The step for each pair of declared types that has been met, behind a `&mut` or not.
    assumed: FxHashMap<(ConstTypeId, Type, bool), usize>,
    is_behind_mut: bool,
    lost_writes: Option<Difference>,
}

impl TypeMatcher {
    fn compare(&mut self, shape: RustShape, ty: &Type) -> Result<StepIndex, Difference> {
        let ty = &opened(ty);
        grow(|| match (shape, ty.kind()) {
            (RustShape::Dynamic, _) => Ok(None),
            (RustShape::Base(ours), TypeKind::Base(theirs)) if ours == *theirs => Ok(None),
            (_, TypeKind::Base(base)) if shape.stands_for(*base) => {
                Ok(self.add(ConversionStep::Number(*base)))
            }
            (RustShape::Mutable(inner), _) => self.mutable(inner, ty),
            _ if let Some((element, sequence)) = sequences(shape, ty) => {
                self.sequence(element, sequence)
            }
            (RustShape::Tuple(ours), TypeKind::Tuple(theirs)) if ours.len() == theirs.len() => self
                .compare_all(ours, theirs)
                .map(|links| self.add(ConversionStep::Tuple(links))),
            (_, TypeKind::Declared(decl, args, at))
                if let Some(pairs) = pairings(shape, decl, ty) =>
            {
                self.declared(shape, pairs?, ty, args, *at)
            }
            (RustShape::Opaque(_), TypeKind::Declared(decl, ..)) if decl.is_opaque() => Ok(None),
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

    fn mutable(&mut self, inner: &'static RustShape, ty: &Type) -> Result<StepIndex, Difference> {
        let outer = mem::replace(&mut self.is_behind_mut, true);
        let link = self.compare(*inner, ty);
        self.is_behind_mut = outer;
        let link = link?;
        // Writes reach a slice of numbers, or the slices inside a sequence of something else.
        if let Some((element, sequence)) = sequences(*inner, ty)
            && element.scalar().is_some()
            && (!sequence.is_lent(element) || matches!(sequence, SequenceType::Iarray(_)))
        {
            let difference = Difference::Types(RustShape::Mutable(inner), ty.clone(), None);
            self.lost_writes.get_or_insert(difference);
        }
        Ok(self.add(ConversionStep::Mutable(link)))
    }

    fn sequence(
        &mut self,
        element: RustShape,
        sequence: SequenceType<'_>,
    ) -> Result<StepIndex, Difference> {
        let is_lent = sequence.is_lent(element);
        let element = self.compare(element, &sequence.element())?;
        Ok(self.add(match sequence {
            SequenceType::List(_) => ConversionStep::List(element),
            SequenceType::Iarray(_) => ConversionStep::Iarray { element, is_lent },
            SequenceType::Array(_) | SequenceType::Bytes | SequenceType::Packed(_) => {
                ConversionStep::Array { element, is_lent }
            }
        }))
    }

    fn declared(
        &mut self,
        shape: RustShape,
        pairs: Vec<Pairing>,
        ty: &Type,
        args: &[Type],
        at: Option<Classifier>,
    ) -> Result<StepIndex, Difference> {
        let own = self.steps.len();
        let (derived, cases) = match shape {
            RustShape::Derived(derived) => {
                let key = (derived.id, ty.clone(), self.is_behind_mut);
                let assumed = *self.assumed.entry(key).or_insert(own);
                if assumed != own {
                    return Ok(Some(assumed));
                }
                let shapes = |(_, fields): RustCase| fields.iter().map(|field| field.1).collect();
                (
                    Some(derived),
                    (derived.cases)().into_iter().map(shapes).collect(),
                )
            }
            RustShape::Option(inner) => (None, vec![vec![], vec![*inner]]),
            RustShape::Result(value, error) => (None, vec![vec![*value], vec![*error]]),
            _ => return Err(Difference::Types(shape, ty.clone(), None)),
        };
        // This reserves the step, which a recursive field may refer to before it is filled in.
        self.add(ConversionStep::Cases(Vec::new()));
        let mut steps = Vec::new();
        for (shapes, Pairing { ctor, positions }) in cases.into_iter().zip(pairs) {
            let types = ctor.field_types(args, at);
            let fields = shapes.into_iter().zip(positions).map(|(shape, position)| {
                let site = derived.map(|derived| FieldSite {
                    derived,
                    ctor: ctor.clone(),
                    position,
                });
                Ok((position, self.field(shape, &types[position], site)?))
            });
            steps.push(CaseStep {
                index: ctor.index(),
                fields: fields.collect::<Result<_, _>>()?,
            });
        }
        self.steps[own] = ConversionStep::Cases(steps);
        Ok(Some(own))
    }

    /// As `compare`, and says which field of a derived type any difference is in.
    fn field(
        &mut self,
        shape: RustShape,
        ty: &Type,
        site: Option<FieldSite>,
    ) -> Result<StepIndex, Difference> {
        let Some(site) = site else {
            return self.compare(shape, ty);
        };
        let earlier = self.lost_writes.take();
        let link = self.compare(shape, ty);
        let is_mutable = self.is_behind_mut && site.ctor.case().fields[site.position].mutable;
        self.lost_writes = earlier
            .or(self
                .lost_writes
                .take()
                .map(|lost| lost.within(site.clone())))
            .or_else(|| is_mutable.then(|| Difference::MutableField(site.clone())));
        link.map_err(|difference| difference.within(site))
    }
}

/// The shape of the elements, and the kind of sequence, if `shape` can stand for that of `ty`.
fn sequences(shape: RustShape, ty: &Type) -> Option<(RustShape, SequenceType<'_>)> {
    let sequence = SequenceType::of(ty)?;
    let element = match (shape, sequence) {
        (RustShape::Sequence(element), _)
        | (RustShape::Array(element), SequenceType::Array(_))
        | (RustShape::Iarray(element), SequenceType::Iarray(_))
        | (RustShape::Packed(element), SequenceType::Packed(_)) => *element,
        _ => return None,
    };
    let is_packed = matches!(sequence, SequenceType::Bytes | SequenceType::Packed(_));
    (!is_packed || sequence.is_lent(element)).then_some((element, sequence))
}

/// Where the program has a Rust variant, and each of its fields.
pub(crate) struct Pairing {
    pub ctor: Ctor,
    pub positions: Vec<usize>,
}

/// Pairs the variants and fields of a Rust struct or enum with those of `ty`, which `decl`
/// declares. They are in Rust's order. Gives `None` if the two are not even of the same kind.
pub(crate) fn pairings(
    shape: RustShape,
    decl: &Decl,
    ty: &Type,
) -> Option<Result<Vec<Pairing>, Difference>> {
    let exactly = |cases: [(&str, usize); 2]| {
        let pair = |(name, count): (&str, usize)| {
            let is_it = |ctor: &Ctor| *ctor.case().name == *name;
            let ctor = decl.ctors().find(is_it)?;
            let positions = (0..count).collect();
            (ctor.case().fields.len() == count).then_some(Pairing { ctor, positions })
        };
        let pairs: Option<Vec<Pairing>> = cases.into_iter().map(pair).collect();
        pairs.filter(|_| decl.ctors().len() == 2).map(Ok)
    };
    // Programs cannot see inside a column, but it is the host that makes one.
    let is_hidden = is_abstract(decl) && *decl != column()[0];
    let is_open = SequenceType::of(ty).is_none() && !is_hidden && !decl.is_opaque();
    match shape {
        _ if !is_open || ty.size() > Type::MAX_SIZE => None,
        RustShape::Derived(derived) => Some(pair_up(derived, decl)),
        RustShape::Option(_) if *decl == Decl::option() => exactly([("None", 0), ("Some", 1)]),
        RustShape::Result(..) => exactly([("Ok", 1), ("Error", 1)]),
        _ => None,
    }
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
