//! Host values of any type that a program passes on to host functions without seeing them.
//!
//! The program gets only a *token*, a number that no other loan has ever had. The address stays in
//! a list of the loans in force, which is linked through the stack frames of the thread's calls:
//!
//! ```text
//! f.call(Opaque(&mut db))      loan { token 7, &mut db, outer: none }    ◀─╮
//!   a host function                                                        │
//!     g.call(Opaque(&log))     loan { token 8, &log,    outer: ──────── } ─╯   ◀── LATEST
//!       lookup 7               finds `db`
//!       lookup 3               finds nothing, which is an error
//! ```
//!
//! So a token that has outlived its call, or has moved to another thread, is only a number.

#![allow(unsafe_code)]

use std::any::TypeId;
use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use r2ec_core::internal::erased::External;
use r2ec_core::internal::machine::{Datum, HostError, SharedContext};
use r2ec_core::internal::types::Type;
use r2ec_core::{Declared, Dynamic, Error, Span};

use super::convert::{BoundaryError, ContextType, RustShape, Subject, written};
use super::input::{Argument, Input};
use super::output::Mirror;
use super::value::Value;

/// Lends a value of any type to the host functions that one call makes, as a *context*.
///
/// The program declares a type with no definition, and can only pass its values on. Call it with
/// `Opaque(&value)` or `Opaque(&mut value)`, and take a `&T` or a `&mut T` in the host functions.
/// `T` may be any sized type that is `'static`. As a mirror, `Opaque<T>` stands for such a type.
///
/// ```
/// use r2ec::{Engine, Opaque, stage};
///
/// struct Log(Vec<String>);
///
/// let engine = Engine::builder()
///     .host("note", |log: &mut Log, line: &str| log.0.push(line.to_owned()))
///     .build()?;
/// let greet = engine.eval(&stage! {
///     type log
///     external note : log -> string -> unit
///     ;; fun log name -> note log ("hello, " ^ name)
/// })?;
/// let mut log = Log(Vec::new());
/// greet.call(Opaque(&mut log), "Ada")?;
/// assert_eq!(log.0, ["hello, Ada"]);
/// # Ok::<(), r2ec::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Opaque<T>(pub T);

impl<T: 'static> Mirror for Opaque<T> {
    type Output = Value;
    const MIRROR: RustShape = RustShape::Opaque(&ContextType::of::<T>());

    fn from_value(value: Value) -> Result<Value, Error> {
        Ok(value)
    }
}

macro_rules! context_argument {
    ($reference:ty, $is_exclusive:literal, |$this:ident| $borrowed:expr) => {
        #[diagnostic::do_not_recommend]
        impl<T: 'static> Input for Opaque<$reference> {
            type Natural = Opaque<T>;
            const SHAPE: RustShape = Opaque::<T>::MIRROR;

            fn datum(&self) -> Result<Datum<'_>, Error> {
                Err(BoundaryError::NestedContext.into())
            }

            #[inline(always)]
            fn context(&mut self) -> Option<LentContext<'_>> {
                let $this = self;
                Some(LentContext {
                    address: NonNull::from($borrowed).cast(),
                    ty: const { &ContextType::of::<T>() },
                    is_exclusive: $is_exclusive,
                    borrow: PhantomData,
                })
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: 'static> Argument<Opaque<T>> for Opaque<$reference> {}
        #[diagnostic::do_not_recommend]
        impl<T: 'static> Argument<Dynamic> for Opaque<$reference> {}
        #[diagnostic::do_not_recommend]
        impl<T: 'static, const NAME: u32, A> Argument<Declared<NAME, A>> for Opaque<$reference> {}
    };
}

context_argument!(&T, false, |this| this.0);
context_argument!(&mut T, true, |this| &mut *this.0);

/// A reference that is borrowed for `'a`, with its type erased. It can only be made from one.
pub struct LentContext<'a> {
    address: NonNull<()>,
    ty: &'static ContextType,
    is_exclusive: bool,
    borrow: PhantomData<&'a mut ()>,
}

impl LentContext<'_> {
    #[inline(always)]
    pub(super) fn ty(&self) -> &'static ContextType {
        self.ty
    }
}

/// A context that is on loan.
struct Loan {
    token: u64,
    address: NonNull<()>,
    ty: &'static ContextType,
    is_exclusive: bool,
    users: Cell<Users>,
    outer: Option<NonNull<Loan>>,
}

/// The host functions that are running and have a context.
#[derive(Clone, Copy, PartialEq)]
struct Users(isize);

impl Users {
    const NONE: Self = Self(0);
    /// Readers count up from zero.
    const READER: Self = Self(1);
    const WRITER: Self = Self(-1);
}

thread_local! {
    /// The newest loan in force on this thread.
    static LATEST: Cell<Option<NonNull<Loan>>> = const { Cell::new(None) };
    static NEXT_TOKEN: Cell<u64> = const { Cell::new(0) };
}

/// A thread takes this many tokens at a time, so that calls on different threads share nothing.
const TOKEN_BATCH: u64 = 1 << 16;

#[inline(always)]
fn new_token() -> u64 {
    #[cold]
    fn new_batch() -> u64 {
        // No object lies this high, so the collector never takes a token for an address.
        static NEXT_BATCH: AtomicU64 = AtomicU64::new(1 << 63);
        NEXT_BATCH.fetch_add(TOKEN_BATCH, Ordering::Relaxed)
    }
    let next = NEXT_TOKEN.get();
    let token = if next.is_multiple_of(TOKEN_BATCH) {
        new_batch()
    } else {
        next
    };
    NEXT_TOKEN.set(token.wrapping_add(1));
    token
}

/// As many as a call has arguments.
const MAX_CONTEXTS: usize = 8;

/// The contexts of one call, which are borrowed for `'a`.
pub(super) struct ContextLoans<'a> {
    loans: [Cell<MaybeUninit<Loan>>; MAX_CONTEXTS],
    count: Cell<usize>,
    outer: Option<NonNull<Loan>>,
    borrow: PhantomData<Cell<&'a mut ()>>,
}

impl<'a> ContextLoans<'a> {
    /// Runs `call`, and ends the loans that it has made however it ends. If it makes none, this
    /// compiles to nothing.
    #[inline(always)]
    pub(super) fn during<R>(call: impl FnOnce(&Self) -> R) -> R {
        call(&Self {
            loans: [const { Cell::new(MaybeUninit::uninit()) }; MAX_CONTEXTS],
            count: Cell::new(0),
            outer: LATEST.get(),
            borrow: PhantomData,
        })
    }

    /// Starts a loan, and gives the word that stands for it in the program.
    #[inline(always)]
    pub(super) fn lend(&self, context: LentContext<'a>) -> u64 {
        let (slot, token) = (&self.loans[self.count.get()], new_token());
        self.count.set(self.count.get() + 1);
        slot.set(MaybeUninit::new(Loan {
            token,
            address: context.address,
            ty: context.ty,
            is_exclusive: context.is_exclusive,
            users: Cell::new(Users::NONE),
            outer: LATEST.get(),
        }));
        LATEST.set(Some(NonNull::from(slot).cast()));
        token
    }
}

impl Drop for ContextLoans<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.count.get() > 0 {
            LATEST.set(self.outer);
        }
    }
}

/// Why a host function cannot have a context, with the name of its type.
#[derive(Debug, thiserror::Error)]
enum ContextRefusal {
    #[error("its `{0}` was lent to a call that has ended, or to a call on another thread")]
    Expired(String),
    #[error("it takes a `{0}`, but was given a `{1}`")]
    OtherType(String, String),
    #[error("it takes a `&mut {0}`, but that `{0}` is already borrowed")]
    Borrowed(String),
    #[error("it takes a `&{0}`, but that `{0}` is already borrowed as `&mut`")]
    BorrowedMutably(String),
}

/// The use of a context by one parameter of a running host function.
#[derive(Default)]
pub struct ContextUse(Option<(NonNull<Loan>, Users)>);

impl ContextUse {
    /// The `T` that `token` stands for. Until `self` is dropped, it may be read, and if `is_write`
    /// also written.
    ///
    /// # Safety
    ///
    /// `self` must be a local of a running function, which drops it before it returns.
    #[inline(always)]
    pub(super) unsafe fn start<T: 'static>(
        &mut self,
        token: u64,
        is_write: bool,
    ) -> Result<NonNull<T>, HostError> {
        let wanted = const { &ContextType::of::<T>() };
        let mut next = LATEST.get();
        while let Some(address) = next {
            // SAFETY: the list holds only loans of `ContextLoans` whose `during` is still running.
            let loan = unsafe { address.as_ref() };
            if loan.token == token {
                let users = loan.users.get();
                let is_free = match is_write {
                    true => loan.is_exclusive && users == Users::NONE,
                    false => users != Users::WRITER,
                };
                if !is_free || loan.ty.id() != TypeId::of::<T>() {
                    return Err(loan.refusal(wanted, is_write));
                }
                let user = if is_write {
                    Users::WRITER
                } else {
                    Users::READER
                };
                loan.users.set(Users(users.0 + user.0));
                self.0 = Some((address, user));
                return Ok(loan.address.cast());
            }
            next = loan.outer;
        }
        Err(expired(wanted))
    }
}

#[cold]
fn expired(wanted: &ContextType) -> HostError {
    Arc::new(ContextRefusal::Expired(wanted.to_string()))
}

impl Loan {
    #[cold]
    fn refusal(&self, wanted: &ContextType, is_write: bool) -> HostError {
        let name = wanted.to_string();
        Arc::new(match is_write {
            _ if self.ty != wanted => ContextRefusal::OtherType(name, self.ty.to_string()),
            true if !self.is_exclusive => return Arc::new(SharedContext(name)),
            true => ContextRefusal::Borrowed(name),
            false => ContextRefusal::BorrowedMutably(name),
        })
    }
}

impl Drop for ContextUse {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some((loan, user)) = self.0 {
            // SAFETY: the loan was made further out than the function that owns `self`.
            let users = &unsafe { loan.as_ref() }.users;
            users.set(Users(users.get().0 - user.0));
        }
    }
}

/// The Rust type that a program's host functions take for each of its opaque types.
#[derive(Clone, Default)]
pub(crate) struct ContextTypes(Option<Arc<Vec<ContextChoice>>>);

#[derive(Clone)]
struct ContextChoice {
    /// Each instance of a type with parameters has a choice of its own.
    ty: Type,
    rust: &'static ContextType,
    /// The first host function that takes it.
    external: String,
}

impl ContextTypes {
    /// Notes that `external` takes a `rust` for `ty`, unless another takes something else.
    pub(super) fn choose(
        &mut self,
        external: &External,
        ty: &Type,
        rust: &'static ContextType,
    ) -> Result<(), Error> {
        self.check(Subject::External(&external.name), ty, rust, &external.span)?;
        if self.choice(ty).is_none() {
            Arc::make_mut(self.0.get_or_insert_default()).push(ContextChoice {
                ty: ty.shape(),
                rust,
                external: external.name.to_string(),
            });
        }
        Ok(())
    }

    /// Refuses a `rust` for `ty` if the host functions take something else.
    pub(super) fn check(
        &self,
        subject: Subject<'_>,
        ty: &Type,
        rust: &'static ContextType,
        span: &Span,
    ) -> Result<(), Error> {
        match self.choice(ty) {
            Some(choice) if choice.rust != rust => Err(BoundaryError::ContextTypes {
                subject,
                ty: written(&choice.ty),
                rust,
                external: &choice.external,
                taken: choice.rust,
            }
            .at(span)),
            _ => Ok(()),
        }
    }

    /// The Rust type that the host functions take for `ty`, if any takes it.
    #[cfg(feature = "native")]
    pub(super) fn taken(&self, ty: &Type) -> Option<&'static ContextType> {
        self.choice(ty).map(|choice| choice.rust)
    }

    fn choice(&self, ty: &Type) -> Option<&ContextChoice> {
        let (choices, ty) = (self.0.as_ref()?, ty.shape());
        choices.iter().find(|choice| choice.ty == ty)
    }
}
