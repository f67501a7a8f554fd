//! A tree as bytes, which `stage!` embeds so that its expansion neither parses nor grows with the
//! program.
//!
//! Nodes are written in preorder. Numbers are LEB128, a name is spelt only the first time, and a
//! span is its distance from the one before and its length. The form is private to one release.

use std::sync::Arc;

use indexmap::IndexSet;

use super::ast::*;
use crate::literal::{Direction, IntKind, Literal};
use crate::name::Name;
use crate::source::{Source, Span};
use crate::stack::grow;

/// The bytes for `expr`, whose spans must all lie in one source.
pub fn encode(expr: &Expr) -> Vec<u8> {
    let mut writer = Encoder::default();
    expr.write(&mut writer);
    writer.bytes
}

/// The tree that [`encode`] was given, with its spans in `source`. `None` if the bytes are anything
/// else.
pub fn decode(bytes: &[u8], source: &Arc<Source>) -> Option<Expr> {
    let mut reader = Decoder {
        bytes,
        source,
        names: Vec::new(),
        offset: 0,
    };
    Expr::read(&mut reader).filter(|_| reader.bytes.is_empty())
}

#[derive(Default)]
struct Encoder {
    bytes: Vec<u8>,
    names: IndexSet<Name>,
    offset: i64,
}

struct Decoder<'a> {
    bytes: &'a [u8],
    source: &'a Arc<Source>,
    names: Vec<Name>,
    offset: i64,
}

trait Wire: Sized {
    fn write(&self, out: &mut Encoder);
    fn read(from: &mut Decoder<'_>) -> Option<Self>;
}

impl Wire for u64 {
    fn write(&self, out: &mut Encoder) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.bytes.push(rest as u8);
    }

    fn read(from: &mut Decoder<'_>) -> Option<Self> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = from.bytes.split_off_first()?;
            value |= Self::from(byte & 0x7f) << shift;
            if *byte < 0x80 {
                return Some(value);
            }
        }
        None
    }
}

/// A type that is written as a `u64`.
macro_rules! as_number {
    ($($ty:ty: $to:expr, $from:expr;)*) => {$(
        impl Wire for $ty {
            fn write(&self, out: &mut Encoder) {
                u64::write(&$to(*self), out);
            }

            fn read(from: &mut Decoder<'_>) -> Option<Self> {
                $from(u64::read(from)?)
            }
        }
    )*};
}

as_number! {
    bool: u64::from, |n| (n < 2).then_some(n == 1);
    u8: u64::from, |n| u8::try_from(n).ok();
    u32: u64::from, |n| u32::try_from(n).ok();
    usize: |n| n as u64, |n| usize::try_from(n).ok();
    // Zigzag, so that small negative numbers are short too.
    i64: |n: i64| ((n << 1) ^ (n >> 63)).cast_unsigned(), |n: u64| Some((n >> 1).cast_signed() ^ -(n & 1).cast_signed());
    // Round floats end in zero bytes.
    f64: |x: f64| x.to_bits().swap_bytes(), |n: u64| Some(f64::from_bits(n.swap_bytes()));
    f32: |x: f32| u64::from(x.to_bits()), |n| u32::try_from(n).ok().map(f32::from_bits);
}

fn write_text(text: &str, out: &mut Encoder) {
    text.len().write(out);
    out.bytes.extend(text.as_bytes());
}

fn read_text<'a>(from: &mut Decoder<'a>) -> Option<&'a str> {
    let length = usize::read(from)?;
    str::from_utf8(from.bytes.split_off(..length)?).ok()
}

impl Wire for Arc<str> {
    fn write(&self, out: &mut Encoder) {
        write_text(self, out);
    }

    fn read(from: &mut Decoder<'_>) -> Option<Self> {
        read_text(from).map(Self::from)
    }
}

impl Wire for Name {
    fn write(&self, out: &mut Encoder) {
        let (index, is_new) = out.names.insert_full(self.clone());
        index.write(out);
        if is_new {
            write_text(self, out);
        }
    }

    fn read(from: &mut Decoder<'_>) -> Option<Self> {
        let index = usize::read(from)?;
        if index == from.names.len() {
            let name = read_text(from)?.into();
            from.names.push(name);
        }
        from.names.get(index).cloned()
    }
}

/// The length comes first, plus one: zero is the span that is nowhere.
impl Wire for Span {
    fn write(&self, out: &mut Encoder) {
        if self.source().is_none() {
            return 0usize.write(out);
        }
        let start = self.range().start as i64;
        (self.range().len() + 1).write(out);
        (start - std::mem::replace(&mut out.offset, start)).write(out);
    }

    fn read(from: &mut Decoder<'_>) -> Option<Self> {
        let Some(length) = usize::read(from)?.checked_sub(1) else {
            return Some(Self::default());
        };
        from.offset = i64::read(from)?.checked_add(from.offset)?;
        let start = usize::try_from(from.offset).ok()?;
        Some(Self::new(from.source, start..start.checked_add(length)?))
    }
}

impl<T: Wire> Wire for Option<T> {
    fn write(&self, out: &mut Encoder) {
        self.is_some().write(out);
        self.iter().for_each(|value| value.write(out));
    }

    fn read(from: &mut Decoder<'_>) -> Option<Self> {
        if bool::read(from)? {
            T::read(from).map(Some)
        } else {
            Some(None)
        }
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn write(&self, out: &mut Encoder) {
        self.len().write(out);
        self.iter().for_each(|value| value.write(out));
    }

    fn read(from: &mut Decoder<'_>) -> Option<Self> {
        (0..usize::read(from)?).map(|_| T::read(from)).collect()
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn write(&self, out: &mut Encoder) {
        self.0.write(out);
        self.1.write(out);
    }

    fn read(from: &mut Decoder<'_>) -> Option<Self> {
        Some((A::read(from)?, B::read(from)?))
    }
}

macro_rules! nodes {
    ($($node:ident)*) => {$(
        impl Wire for $node {
            fn write(&self, out: &mut Encoder) {
                self.span().write(out);
                grow(|| self.kind().write(out));
            }

            fn read(from: &mut Decoder<'_>) -> Option<Self> {
                let span = Span::read(from)?;
                Some(Self::at(grow(|| Wire::read(from))?, span))
            }
        }
    )*};
}

nodes!(Expr Pattern TypeExpr);

macro_rules! structs {
    ($($name:ident { $($field:ident)* })*) => {$(
        impl Wire for $name {
            fn write(&self, out: &mut Encoder) {
                $(self.$field.write(out);)*
            }

            fn read(from: &mut Decoder<'_>) -> Option<Self> {
                Some(Self { $($field: Wire::read(from)?),* })
            }
        }
    )*};
}

structs! {
    Ident { name span }
    Arm { pattern guard body }
    Binding { pattern value }
    ScopeParam { name bound }
    TypeDecl { name params scope body }
    FieldDecl { name mutable ty }
}

/// A variant is its place in the list given here, then its fields.
macro_rules! enums {
    ($($name:ident { $($variant:ident $(($($field:ident)*))?)* })*) => {$(
        impl Wire for $name {
            fn write(&self, out: &mut Encoder) {
                enum Tag { $($variant),* }
                match self {
                    $(Self::$variant $(($($field),*))? => {
                        out.bytes.push(Tag::$variant as u8);
                        $($($field.write(out);)*)?
                    })*
                }
            }

            fn read(from: &mut Decoder<'_>) -> Option<Self> {
                // One function for each variant keeps the frames of the recursion small.
                const READERS: &[fn(&mut Decoder<'_>) -> Option<$name>] = &[$(|_from| {
                    $($(let $field = Wire::read(_from)?;)*)?
                    Some($name::$variant $(($($field),*))?)
                }),*];
                READERS.get(usize::from(*from.bytes.split_off_first()?))?(from)
            }
        }
    )*};
}

enums! {
    Direction { Up Down }
    Literal { Unit Bool(a) Int(a) Float(a) Char(a) String(a) Sized(a b) Float32(a) }
    IntKind { Int32 Uint32 Int64 Uint64 }
    Item { Let(a) LetRec(a) Type(a) External(a b) }
    TypeBody { Alias(a) Variant(a) Record(a) Opaque }
    TypeExprKind { Any Var(a) Named(a b c) Fun(a b) Tuple(a) Code(a b) Forall(a b) }
    PatternKind {
        Any Var(a b) Literal(a) CharRange(a b) Tuple(a) Array(a) Construct(a b) Record(a) Or(a b) As(a b c)
        Annotate(a b)
    }
    ExprKind {
        Program(a b) Literal(a) Var(a) Hole(a) Fun(a) Apply(a b) Let(a b) LetRec(a b) If(a b c) And(a b) Or(a b)
        Seq(a b) Match(a b) While(a b) For(a b c d e) Tuple(a) Array(a) Construct(a b) Record(a b) Field(a b)
        SetField(a b c) Quote(a b) Splice(a b c) Abstract(a b c) Instantiate(a b) Annotate(a b)
    }
}
