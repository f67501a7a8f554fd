//! Checks and runs the generator in the body of a function.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use r2ec_core::internal::erased::Term;
use r2ec_core::internal::interp::{Reference, TopLevel};
use r2ec_core::internal::machine::{Config, Host, Limits, Machine};
use r2ec_core::internal::source::decode;
use r2ec_core::internal::syntax::parse_source;
use r2ec_core::internal::types::{Type, TypeKind};
use r2ec_core::{Checked, Diagnostic, Error, ErrorCode, check};
use syn::LitStr;

use crate::block::ProgramBlock;
use crate::{report, stage_file};

/// rustc takes minutes over code of this many nodes.
const CODE_SIZE: u64 = 1 << 20;

pub struct Generator {
    origin: GeneratorOrigin,
    checked: Checked,
    braces: Span,
}

enum GeneratorOrigin {
    Tokens(ProgramBlock),
    /// `include!("name")`, and the absolute path.
    File(LitStr, String),
}

impl GeneratorOrigin {
    fn refuse(&self, error: &Error) -> syn::Error {
        match self {
            Self::Tokens(block) => report::errors(block, error),
            // rustc cannot point into another file, so the message brings its own excerpt.
            Self::File(name, _) => syn::Error::new(
                name.span(),
                format!("cannot generate code from `{}`\n\n{error}", name.value()),
            ),
        }
    }
}

impl Generator {
    pub fn read(body: TokenStream, braces: Span) -> syn::Result<Self> {
        let (origin, expr) = match syn::parse2::<syn::Macro>(body.clone()) {
            Ok(call) if call.path.is_ident("include") => {
                let name: LitStr = call.parse_body()?;
                let found = stage_file::read(&name.value(), name.span().local_file());
                let (path, bytes) =
                    found.map_err(|message| syn::Error::new(name.span(), message))?;
                let expr = decode(&name.value(), &bytes)
                    .map_err(Error::from)
                    .and_then(|source| parse_source(&source));
                (
                    GeneratorOrigin::File(name, path.to_string_lossy().into_owned()),
                    expr,
                )
            }
            _ => {
                let block = ProgramBlock::new(body, braces)?;
                if let Some(hole) = block.holes.first() {
                    let message = "[unsupported] this generator runs before any Rust value exists\n\
                        help: write the value in the program, or make it a parameter of the generated function";
                    return Err(syn::Error::new(hole.value.span(), message));
                }
                let expr = block.parse();
                (GeneratorOrigin::Tokens(block), expr)
            }
        };
        let checked = expr
            .and_then(|expr| check(&expr))
            .map_err(|error| origin.refuse(&error))?;
        Ok(Self {
            origin,
            checked,
            braces,
        })
    }

    pub fn refuse(&self, error: &Error) -> syn::Error {
        self.origin.refuse(error)
    }

    /// Items that warn as the checker does, and that tell Cargo to build again when the file
    /// changes.
    pub fn remarks(&self) -> TokenStream {
        let warnings = self.checked.warnings();
        match &self.origin {
            GeneratorOrigin::Tokens(block) => report::warnings(block, warnings),
            GeneratorOrigin::File(name, path) => {
                let warnings = warnings
                    .iter()
                    .map(|found| report::warning(found, name.span(), &format!("\n{found}")));
                quote!(const _: &[::core::primitive::u8] = ::core::include_bytes!(#path); #(#warnings)*)
            }
        }
    }

    /// The code that the program evaluates to, and the type that it computes.
    pub fn generate(&self, fuel: u64) -> syn::Result<(Term, Type)> {
        let ty = self.checked.ty();
        let TypeKind::Code(computed, _) = ty.raw().shape().kind().clone() else {
            let message = format!(
                "[type-mismatch] this program gives `{ty}`, not code\n\
                 help: end it with a quotation, such as `.< fun x -> x + 1 >.`"
            );
            return Err(syn::Error::new(self.braces, message));
        };
        let limits = Limits {
            fuel: Some(fuel),
            code_size: CODE_SIZE,
            ..Limits::default()
        };
        let reason = "the generator runs inside the compiler, so only the code that it generates can call Rust";
        let hosts = self
            .checked
            .erased()
            .externals
            .iter()
            .map(|own| (own.name.clone(), Host::absent(own, reason)))
            .collect();
        let machine = Reference::new(Config {
            limits,
            hosts,
            ..Config::default()
        });
        let code = machine
            .run(&self.checked, 0, &mut TopLevel::default())
            .and_then(|code| machine.term(&code));
        code.map(|code| (code, computed))
            .map_err(|error| self.refuse(&explained(error, fuel)))
    }
}

fn explained(error: Error, fuel: u64) -> Error {
    if error.code() != ErrorCode::OutOfFuel {
        return error;
    }
    Diagnostic::new(
        ErrorCode::OutOfFuel,
        format!("the generator has not ended after {fuel} steps"),
    )
    .label(
        &error.diagnostics()[0].span().cloned().unwrap_or_default(),
        "",
    )
    .hint("if it only needs longer, put `#[fuel(N)]` on the function")
    .into()
}
