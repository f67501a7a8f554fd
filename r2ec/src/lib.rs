//! Multi-stage programming for Rust: write a program that writes a program, and call the result as
//! machine code. The type checker proves that generated code is well typed and never mentions a
//! variable outside its scope, even when generators keep code in mutable state.
//!
//! ```
//! use r2ec::{Engine, stage};
//!
//! // Parsed and checked while rustc runs. A leak is a compile error at the token that causes it.
//! let power = stage! {
//!     let rec times n x = if n = 0 then .< 1 >. else .< .~x * .~(times (n - 1) x) >. ;;
//!     fun n -> .< fun x -> .~(times n .< x >.) >.
//! }; // Term<fn(i64) -> Code<fn(i64) -> i64>>
//!
//! let engine = Engine::new();
//! let code = engine.eval(&power)?.call(10)?; // the exponent may be known only now
//! println!("{code}"); // .< fun x_1 -> x_1 * (x_1 * ... >.
//! assert_eq!(code.compile()?.call(2)?, 1024); // machine code
//!
//! // The same steps for text that arrives at run time.
//! let expr = r2ec::parse("run .< 6 * 7 >.")?;
//! let checked = r2ec::check(&expr)?;
//! assert_eq!(checked.ty().to_string(), "int");
//! assert_eq!(engine.run(&checked)?.to_string(), "42");
//! # Ok::<(), r2ec::Error>(())
//! ```
//!
//! The language is OCaml's core with MetaOCaml's notation: `.< e >.` is code that computes `e`,
//! `.~c` puts the code `c` inside other code, `.%v` puts a value there, and `run c` compiles and
//! runs code.
//!
//! # Where to look
//!
//! | To | Use |
//! |---|---|
//! | write a program | [`stage!`], [`stage_file!`], [`parse`] and [`check`], or the typed builders in [`build`] |
//! | run it | [`Engine`], with limits and host functions from [`EngineBuilder`] |
//! | call what it gives | [`Function`], [`SharedFunction`] and [`SendFunction`] across threads, [`Generated`] for code, [`Value`] for anything |
//! | pass Rust values | [`Argument`], [`trait@Data`], [`Borrowed`], and the table of mirror types at [`Term`] |
//! | handle mistakes | [`Error`] and its [`ErrorCode`] |
//!
//! # Features
//!
//! | Feature | |
//! |---|---|
//! | `native` (default) | Compiles to machine code with Cranelift. Without it, everything runs on the reference interpreter. |
//! | `arrow` | The module `arrow`, which lends the columns of Apache Arrow's record batches. |
//! | `cli` | The `r2ec` command. |

// The derives name this crate.
extern crate self as r2ec;

mod in_place;

#[cfg(feature = "native")]
#[doc(hidden)]
pub mod native;

mod embed;

mod engine;

#[cfg(feature = "arrow")]
pub mod arrow;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

#[doc(hidden)]
pub use embed::expansion as __private;
pub use embed::{
    Argument, CallLimits, Column, ColumnType, Data, Function, Generated, HostFunction,
    InterruptHandle, Limited, Mirror, Opaque, SendFunction, SharedFunction, Value, View,
};
pub use engine::{Backend, Engine, EngineBuilder};
pub use r2ec_core::{Array, Bytes, Code, Declared, Dynamic, Iarray, Packed, Ref, Term};
pub use r2ec_core::{
    Checked, Diagnostic, Error, ErrorCode, Expr, Label, Position, Span, ValueType,
};
pub use r2ec_core::{ast, build, check, kernel, parse};
/// Lets programs read a struct or enum where it lies, without copying it.
///
/// It matches a program's type by name, as [`Data`](macro@Data) does, but it only goes in. So it may
/// have lifetimes, and fields such as `&str`, `&[T]`, `&mut [f32]` and `&T`. A field marked
/// `#[r2ec(skip)]` may be of any type, and programs do not see it.
///
/// Its mirror in a [`cast`](Term::cast) is the type with `'static` for each lifetime. Pass it by
/// value, by `&` or by `&mut`, with any lifetimes. Behind a `&`, all of it is read-only.
///
/// ```
/// #[derive(r2ec::Borrowed)]
/// struct Request<'a> {
///     path: &'a str,
///     port: u16,
///     #[r2ec(skip)]
///     received: std::time::Instant,
/// }
///
/// let is_secure = r2ec::Engine::new().eval(&r2ec::stage! {
///     type request = { path : string; port : int } ;;
///     fun request -> request.port = 443 && request.path <> ""
/// })?;
/// let path = String::from("/index");
/// let received = std::time::Instant::now();
/// assert!(is_secure.call(&Request { path: &path, port: 443, received })?);
/// # Ok::<(), r2ec::Error>(())
/// ```
pub use r2ec_macros::Borrowed;
/// Lets a struct or enum be copied to and from programs that declare a type with the same names.
///
/// An enum matches a variant type with the same constructors, and a struct with named fields
/// matches a record with the same fields. Order, case and underscores do not matter. Any other
/// struct matches a variant type with one constructor of its name. Every field must be
/// [`trait@Data`]; the type may be generic and recursive. A mismatch is a `type-mismatch` error
/// that names the constructor or field.
///
/// ```
/// #[derive(r2ec::Data, Debug, PartialEq)]
/// enum Tree<T> {
///     Leaf(T),
///     Fork(Vec<Tree<T>>),
/// }
///
/// let first = r2ec::stage! {
///     type 'a tree = Leaf of 'a | Fork of 'a tree list ;;
///     function Fork (first :: _) -> first | other -> other
/// };
/// let first = r2ec::Engine::new().eval(&first.cast::<fn(Tree<f64>) -> Tree<f64>>())?;
/// assert_eq!(first.call(Tree::Fork(vec![Tree::Leaf(1.5)]))?, Tree::Leaf(1.5));
/// # Ok::<(), r2ec::Error>(())
/// ```
pub use r2ec_macros::Data;
/// Parses and checks a program while rustc runs, and gives a [`Term`] of its type.
///
/// Syntax, type and scope errors are compile errors at your own tokens. A match that misses a case
/// is a warning, which `#[allow(deprecated)]` silences. Run-time errors point at the Rust file and
/// line.
///
/// `#name` and `#(expression)` copy a Rust value into the program as a constant, at any stage.
///
/// ```
/// let weights = vec![0.5, 2.0];
/// let offset = 1.0;
/// let model = r2ec::stage! {
///     .< fun x -> .~(List.fold_left (fun sum w -> .< .~sum +. .%w *. x >.) .< #offset >. #weights) >.
/// };
/// assert_eq!(r2ec::Engine::new().eval(&model)?.compile()?.call(2.0)?, 6.0);
/// # Ok::<(), r2ec::Error>(())
/// ```
///
/// A `Vec` or slice becomes a list, an array or `bytes`, as the block uses it. As an array it is a
/// literal `[| ... |]`, which makes a new array each time it is evaluated, so bind it outside any
/// loop.
///
/// The block must be made of Rust tokens, comments included: write `x1` for `x'`, and keep brackets
/// and quotes balanced inside `(* ... *)` and `{|...|}`, or use `//` and raw strings. It means what
/// its text means in a file, escapes included: `"\012"` is a form feed. Rust's raw strings, `/* */`
/// comments and `b'a'` work too.
pub use r2ec_macros::stage;
/// As [`stage!`], for a program in a file. The crate is rebuilt when the file changes.
///
/// The path is relative to the directory of the crate's `Cargo.toml`, or else, as with
/// [`include_str!`], to that of the Rust file.
pub use r2ec_macros::stage_file;

/// Runs a generator while rustc runs, and expands to the code that it gives as a plain Rust
/// function.
///
/// ```
/// r2ec::generate! {
///     /// `x` to the tenth.
///     pub fn pow10(x: i64) -> i64 {
///         let rec times n x = if n = 0 then .< 1 >. else .< .~x * .~(times (n - 1) x) >. ;;
///         .< fun x -> .~(times 10 .< x >.) >.
///     }
/// }
///
/// assert_eq!(pow10(2), 1024);
/// ```
///
/// The expansion is safe Rust that needs only `std`: there is no [`Engine`], and the `native`
/// feature may be off.
///
/// - The body is a program that evaluates to code, or `include!("path")` to read one as
///   [`stage_file!`] does.
/// - There is a parameter for each arrow of the code's type. Arrays, `bytes` and lists are slices
///   or `Vec`s, and need `&mut` if the code writes to them. The signature chooses the types of
///   polymorphic code.
/// - An `external` calls the Rust function of its name. Declared types that the signature needs are
///   in a module named like the function.
/// - Run-time errors panic.
/// - A generator is stopped after twenty million steps, unless `#[fuel(N)]` on the function allows
///   more.
pub use r2ec_macros::generate;
