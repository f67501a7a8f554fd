//! `run`, `check` and `emit`.

use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use r2ec_core::internal::machine::{Config, HostError, Stream};
use r2ec_core::internal::types::TypeKind;
use r2ec_core::internal::{infer, interp, source, syntax};

use super::arguments::{BackendName, CheckArguments, EmitArguments, EngineArguments, RunArguments};
use super::console::Console;
use super::failure::{CommandFailure, Outcome};
use crate::{Checked, Code, Diagnostic, Dynamic, EngineBuilder, Error, ErrorCode, Expr, kernel};

/// Far above any program, and low enough that a device with no end is refused.
const MOST_BYTES: u64 = 256 << 20;

pub fn read(path: &Path) -> Outcome<Expr> {
    let (name, reader): (_, io::Result<Box<dyn Read>>) = if path == "-" {
        ("<stdin>".into(), Ok(Box::new(io::stdin())))
    } else {
        (
            path.to_string_lossy(),
            std::fs::File::open(path).map(|file| Box::new(file) as _),
        )
    };
    let mut bytes = Vec::new();
    let count = reader.and_then(|reader| reader.take(MOST_BYTES).read_to_end(&mut bytes));
    let whole = count.and_then(|count| {
        if count as u64 == MOST_BYTES {
            Err(io::ErrorKind::FileTooLarge.into())
        } else {
            Ok(())
        }
    });
    whole.map_err(|cause| CommandFailure::Unreadable(path.into(), cause))?;
    Ok(syntax::parse_source(
        &source::decode(&name, &bytes).map_err(Error::from)?,
    )?)
}

fn checked(path: &Path, console: &Console) -> Outcome<Checked> {
    let checked = crate::check(&read(path)?)?;
    console.diagnostics(checked.warnings());
    Ok(checked)
}

/// An engine whose programs print on the console.
pub fn engine(running: &EngineArguments, console: &Console) -> EngineBuilder {
    let console = console.clone();
    running.engine().output(move |text| console.print(text))
}

pub fn run(run: &RunArguments, console: &Console) -> Outcome {
    if run.unchecked {
        return run_unchecked(run, console);
    }
    let checked = checked(&run.file, console)?;
    console.line(
        engine(&run.running, console)
            .build()?
            .run(&checked)?
            .to_text()?,
    )
}

fn run_unchecked(run: &RunArguments, console: &Console) -> Outcome {
    if run.running.backend == Some(BackendName::Native) {
        return Err(CommandFailure::Usage(
            "only checked programs run natively: leave out `--backend native`".into(),
        ));
    }
    let out = console.clone();
    let output = Arc::new(move |stream, text: &str| {
        let written = if stream == Stream::Out {
            out.print(text)
        } else {
            io::stderr().write_all(text.as_bytes())
        };
        written.map_err(|cause| Arc::new(cause) as HostError)
    });
    console.line(interp::run_unchecked(
        &read(&run.file)?,
        Config {
            limits: run.running.limits(),
            output,
            ..Config::default()
        },
    )?)
}

pub fn check(check: &CheckArguments, console: &Console) -> Outcome {
    let checked = if check.kernel {
        kernel::check(&read(&check.file)?)?
    } else {
        checked(&check.file, console)?
    };
    if check.annotate {
        console.line(infer::annotate(&checked))
    } else {
        console.line(checked.ty())
    }
}

pub fn emit(emit: &EmitArguments, console: &Console) -> Outcome {
    let checked = checked(&emit.file, console)?;
    if !matches!(checked.ty().raw().shape().kind(), TypeKind::Code(..)) {
        let message = format!(
            "only code can be emitted, and this program gives `{}`",
            checked.ty()
        );
        let hint = "end the program with a quotation, or with a generator applied to its arguments";
        let diagnostic = Diagnostic::new(ErrorCode::TypeMismatch, message)
            .label(&checked.explicit().result.span, "");
        return Err(Error::from(diagnostic.hint(hint)).into());
    }
    // Standard output is for the code alone.
    let engine = emit
        .running
        .engine()
        .output(|text| io::stderr().write_all(text.as_bytes()));
    let engine = engine
        .absent_hosts(
            &checked,
            "the command line has no host functions, so only emitted code can call one",
        )
        .build()?;
    if let Some(reason) = engine
        .fallback_reason()
        .filter(|_| emit.optimised || emit.assembly)
    {
        return Err(reason.clone().into());
    }
    let code = engine.run(&checked)?.get::<Code<Dynamic>>()?;
    console.line(match emit {
        EmitArguments {
            rust: true, name, ..
        } => code.emit_rust(name)?,
        EmitArguments {
            optimised: true, ..
        } => code.optimised()?,
        EmitArguments { assembly: true, .. } => code.assembly()?,
        _ => code.emit()?,
    })
}
