//! Between the store's types and the kernel's.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::store::{StoreNode, StoreType, StoreTypes, TypeHead, TypeStore};
use crate::stack::grow;
use crate::types::{Classifier, Type, TypeKind, TypeVar};

/// In a type that was written wrongly, the wrong part.
pub const BROKEN: TypeVar = TypeVar(u32::MAX);

/// Makes each distinct type once, which saves memory here and comparisons in later phases.
pub struct Exporter {
    types: Vec<Type>,
    /// The place in `types` of a compound type, by the places of its arguments.
    places: FxHashMap<(TypeHead, SmallVec<[u32; 4]>), u32>,
}

impl StoreType {
    /// Its stand-in inside a [`PendingTerm`](super::PendingTerm) term.
    pub fn pending(self) -> Type {
        Type::var(TypeVar(self.0))
    }

    pub fn of_pending(var: TypeVar) -> Self {
        if var == BROKEN {
            Self::ERROR
        } else {
            Self(var.0)
        }
    }
}

impl TypeStore {
    /// The shape of `ty`, with `var` saying what its variables stand for.
    pub fn import(&mut self, ty: &Type, var: &impl Fn(TypeVar) -> StoreType) -> StoreType {
        let head = match ty.kind() {
            TypeKind::Base(base) => return StoreType::base(*base),
            TypeKind::Var(own) => return var(*own),
            TypeKind::Forall(_, body) => return grow(|| self.import(body, var)),
            TypeKind::Fun(..) => TypeHead::Fun,
            TypeKind::Tuple(_) => TypeHead::Tuple,
            TypeKind::Ref(_) => TypeHead::Ref,
            TypeKind::Array(_) => TypeHead::Array,
            TypeKind::Declared(decl, ..) => self.head_of(decl),
            TypeKind::Code(..) => TypeHead::Code,
            TypeKind::Locus(kind, _) => TypeHead::Locus(*kind),
        };
        let args: StoreTypes = ty
            .kind()
            .children()
            .map(|child| grow(|| self.import(child, var)))
            .collect();
        self.known(head, &args)
    }

    /// `ty` for a message.
    pub fn snapshot(&mut self, ty: StoreType) -> Type {
        Exporter::new(self).export(self, ty, &mut |_, unknown| TypeVar(unknown.0))
    }

    fn kind_of(&self, head: TypeHead, mut args: impl Iterator<Item = Type>) -> TypeKind {
        let mut next = || args.next().expect("a head has all its arguments");
        match head {
            TypeHead::Base(base) => TypeKind::Base(base),
            TypeHead::Fun => TypeKind::Fun(next(), next()),
            TypeHead::Tuple => TypeKind::Tuple(args.collect()),
            TypeHead::Ref => TypeKind::Ref(next()),
            TypeHead::Array => TypeKind::Array(next()),
            TypeHead::Code => TypeKind::Code(next(), Classifier::Hole),
            TypeHead::Locus(kind) => TypeKind::Locus(kind, Classifier::Hole),
            TypeHead::Declared(id) => {
                let decl = self.decl(id);
                TypeKind::Declared(
                    decl.clone(),
                    args.collect(),
                    decl.definition().classified.then_some(Classifier::Hole),
                )
            }
        }
    }
}

impl Exporter {
    /// The store must see no other walk while this is in use.
    pub fn new(store: &mut TypeStore) -> Self {
        store.start_walk();
        Self {
            types: Vec::new(),
            places: FxHashMap::default(),
        }
    }

    /// `ty` as it stands, with `var` naming each unknown when it is first met.
    pub fn export(
        &mut self,
        store: &mut TypeStore,
        ty: StoreType,
        var: &mut impl FnMut(&mut TypeStore, StoreType) -> TypeVar,
    ) -> Type {
        let place = self.place(store, ty, var);
        self.types[place as usize].clone()
    }

    fn place(
        &mut self,
        store: &mut TypeStore,
        ty: StoreType,
        var: &mut impl FnMut(&mut TypeStore, StoreType) -> TypeVar,
    ) -> u32 {
        let (ty, cell) = store.resolve(ty);
        if let Some(place) = store.recall(ty) {
            return place;
        }
        let place = if let StoreNode::Known(head, args) = cell.node {
            let mut places = SmallVec::new();
            grow(|| {
                (0..args.len)
                    .for_each(|index| places.push(self.place(store, store.arg(args, index), var)))
            });
            *self
                .places
                .entry((head, places))
                .or_insert_with_key(|(_, args)| {
                    let args = args.iter().map(|&arg| self.types[arg as usize].clone());
                    // The shared base types compare by address.
                    self.types.push(if let TypeHead::Base(base) = head {
                        Type::base(base)
                    } else {
                        Type::new(store.kind_of(head, args))
                    });
                    self.types.len() as u32 - 1
                })
        } else {
            self.types.push(Type::var(var(store, ty)));
            self.types.len() as u32 - 1
        };
        store.remember(ty, place);
        place
    }
}
