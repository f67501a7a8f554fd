//! Between the store's types and the kernel's.

use rustc_hash::FxHashMap;

use super::store::{Head, Node, Store, Ty, Tys};
use crate::stack::grow;
use crate::types::{Classifier, Type, TypeKind, TypeVar};

/// In a type that was written wrongly, the wrong part.
pub const BROKEN: TypeVar = TypeVar(u32::MAX);

/// The types exported so far, which later ones share.
pub type Exported = FxHashMap<Ty, Type>;

impl Ty {
    /// Its stand-in inside a [`Typed`](super::Typed) term.
    pub fn pending(self) -> Type {
        Type::var(TypeVar(self.0))
    }

    pub fn of_pending(var: TypeVar) -> Self {
        if var == BROKEN { Self::ERROR } else { Self(var.0) }
    }
}

impl Store {
    /// The shape of `ty`, with `var` saying what its variables stand for.
    pub fn import(&mut self, ty: &Type, var: &impl Fn(TypeVar) -> Ty) -> Ty {
        let head = match ty.kind() {
            TypeKind::Base(base) => return Ty::base(*base),
            TypeKind::Var(own) => return var(*own),
            TypeKind::Forall(_, body) => return grow(|| self.import(body, var)),
            TypeKind::Fun(..) => Head::Fun,
            TypeKind::Tuple(_) => Head::Tuple,
            TypeKind::Ref(_) => Head::Ref,
            TypeKind::Array(_) => Head::Array,
            TypeKind::Declared(decl, ..) => self.head_of(decl),
            TypeKind::Code(..) => Head::Code,
            TypeKind::Locus(kind, _) => Head::Locus(*kind),
        };
        let args: Tys = ty.kind().children().map(|child| grow(|| self.import(child, var))).collect();
        self.known(head, &args)
    }

    /// `ty` as it stands, with `var` naming its unknowns.
    pub fn export(&mut self, ty: Ty, done: &mut Exported, var: &mut impl FnMut(&mut Self, Ty) -> TypeVar) -> Type {
        let (ty, cell) = self.resolve(ty);
        if let Some(exported) = done.get(&ty) {
            return exported.clone();
        }
        let exported = if let Node::Known(head, args) = cell.node {
            let args = self.args(args).into_iter().map(|arg| grow(|| self.export(arg, done, var))).collect();
            Type::new(self.kind_of(head, args))
        } else {
            Type::var(var(self, ty))
        };
        done.insert(ty, exported.clone());
        exported
    }

    /// `ty` for a message.
    pub fn snapshot(&mut self, ty: Ty) -> Type {
        self.export(ty, &mut Exported::default(), &mut |_, unknown| TypeVar(unknown.0))
    }

    fn kind_of(&self, head: Head, args: Vec<Type>) -> TypeKind {
        match head {
            Head::Base(base) => TypeKind::Base(base),
            Head::Fun => TypeKind::Fun(args[0].clone(), args[1].clone()),
            Head::Tuple => TypeKind::Tuple(args),
            Head::Ref => TypeKind::Ref(args[0].clone()),
            Head::Array => TypeKind::Array(args[0].clone()),
            Head::Code => TypeKind::Code(args[0].clone(), Classifier::Hole),
            Head::Locus(kind) => TypeKind::Locus(kind, Classifier::Hole),
            Head::Declared(id) => {
                let decl = self.decl(id);
                TypeKind::Declared(decl.clone(), args, decl.definition().classified.then_some(Classifier::Hole))
            }
        }
    }
}
