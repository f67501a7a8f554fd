//! A crate that forbids what it can, has no prelude, hides the prelude's names, and calls r2ec
//! `staging`.

#![no_std]
#![no_implicit_prelude]
#![forbid(warnings, unused, dead_code, unused_assignments, unused_variables, unconditional_recursion)]
#![forbid(missing_docs, unsafe_code, non_snake_case, nonstandard_style, unreachable_pub, unused_results)]
#![forbid(missing_debug_implementations, trivial_casts, trivial_numeric_casts, elided_lifetimes_in_paths)]

pub extern crate staging;
extern crate std;

/// Everything that the macros write.
pub mod written {
    macro_rules! hide {
        ($($name:ident)*) => {$(
            struct $name;
            const _: $name = $name;
        )*};
    }
    hide!(Option Some None Result Ok Err Vec String Box Clone Sized);
    mod core {}
    mod diagnostic {}
    mod r2ec {}
    mod std {}

    /// A derived type.
    #[derive(::staging::Data, Debug)]
    pub enum Tree<T> {
        /// A leaf.
        Leaf(T),
        /// A fork.
        Fork(::std::vec::Vec<Tree<T>>),
    }

    /// A type that is only lent.
    #[derive(::staging::Borrowed, Debug)]
    pub struct Page<'a, T> {
        /// A borrowed field.
        pub text: Text<'a>,
        /// A hidden one.
        #[r2ec(skip)]
        pub extra: T,
    }

    /// An enum with one variant.
    #[derive(::staging::Borrowed, Debug)]
    pub enum Text<'a> {
        /// The variant.
        Plain(&'a str),
    }

    ::staging::generate! {
        /// It has a module of types, not all of which is used.
        pub fn grow(radius: f64) -> grow::Shape {
            type shape = Dot | Circle of float | Named of string list ;;
            .< fun radius -> let r = ref 0.0 in r := radius ** 1.0; Circle (!r *. 2.0) >.
        }

        /// It needs much of the standard library.
        pub fn digits(text: &str) -> i64 {
            .< fun text ->
                 let rec forever n = 1 + forever n in
                 if text = "" then forever 0 else List.length [string_of_float (float_of_string text)] >.
        }
    }

    /// Runs blocks with and without Rust values, and a file.
    pub fn run() -> ::std::result::Result<(), ::staging::Error> {
        let (engine, words, tree) = (::staging::Engine::new(), ["b"], Tree::Leaf(5_i64));
        let leaf = ::staging::stage! {
            type 'a tree = Leaf of 'a | Fork of 'a tree list ;;
            function Leaf n -> n + 0 | Fork _ -> 0
        };
        ::std::println!(
            "{} {} {:?} {:?} {} {}",
            engine.eval(&::staging::stage! { 1 + 2 })?,
            engine.eval(&::staging::stage_file!("../embedding/utf16.r2ec"))?.call(2)?,
            engine.eval(&::staging::stage! { List.map (fun word -> "a" ^ word) #words })?,
            grow(1.0),
            engine.eval(&leaf)?.call(tree)?,
            digits("1.5"),
        );
        ::std::result::Result::Ok(())
    }
}

fn main() {
    written::run().unwrap();
}
