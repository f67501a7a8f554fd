//! Names that are not defined.

use super::advice::MISSING_SEPARATOR;
use super::inspect::{is_at_margin, is_operator};
use super::listed;
use crate::diagnostic::{Diagnostic, ErrorCode};
use crate::infer::shapes::problem::{Namespace, Suggestion};
use crate::source::Span;

const RUN: &str = "write `run code` to compile and evaluate code";

impl Namespace {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Value => "variable",
            Self::Classifier => "scope",
            Self::Constructor => "constructor",
            Self::Field => "field",
            Self::Type => "type",
            Self::TypeVariable => "type variable",
        }
    }

    pub(super) fn spell(self, name: &str) -> String {
        if self == Self::TypeVariable {
            format!("'{name}")
        } else {
            name.into()
        }
    }
}

pub fn word(
    namespace: Namespace,
    name: &str,
    span: &Span,
    lead: Option<&Suggestion>,
) -> Diagnostic {
    let shown = namespace.spell(name);
    let in_library = namespace == Namespace::Value && name.starts_with(char::is_uppercase);
    let (message, label) = match namespace {
        _ if in_library => (format!("the library has no `{shown}`"), "not found"),
        Namespace::Value if is_operator(name) => (
            format!("there is no operator `{shown}`"),
            "not defined here",
        ),
        Namespace::Value => (
            format!("cannot find `{shown}` in this scope"),
            "not defined here",
        ),
        _ => (
            format!("cannot find the {} `{shown}`", namespace.noun()),
            "not declared here",
        ),
    };
    let diagnostic = Diagnostic::new(ErrorCode::UnboundName, message).label(span, label);
    let certain = matches!(
        lead,
        Some(Suggestion::NotRecursive(_) | Suggestion::DefinedLater(_) | Suggestion::Ended(_))
    );
    if let Some(hint) = habit(namespace, name).filter(|_| !certain) {
        return diagnostic.hint(hint);
    }
    match lead {
        Some(Suggestion::Similar(other)) => diagnostic.hint(format!("did you mean `{}`?", namespace.spell(other))),
        Some(Suggestion::NotRecursive(_)) if is_at_margin(span) => diagnostic.hint(MISSING_SEPARATOR),
        Some(Suggestion::NotRecursive(binder)) => diagnostic
            .label(binder, "a plain `let` is not in scope in its own definition")
            .hint(format!("write `let rec` to let `{name}` be called here")),
        Some(Suggestion::DefinedLater(binder)) => diagnostic
            .label(binder, "it is defined later, here")
            .hint("move that definition up, or join functions that call each other with `let rec ... and ...`"),
        Some(Suggestion::Ended(binder)) => {
            diagnostic.label(binder, format!("the scope of this `{name}` does not reach that far"))
        }
        Some(Suggestion::NoModule(modules)) => {
            diagnostic.hint(format!("programs cannot define modules, and the library's are {}", listed(modules)))
        }
        Some(Suggestion::NotRecord) => diagnostic
            .hint("only records have fields, and there are no methods: call a function, as in `List.length items`"),
        Some(Suggestion::SameBracket) => diagnostic
            .hint(format!("a bound cannot come from its own bracket: write two, as in `[{name} :> !] [k :> {name}]`")),
        Some(Suggestion::InDeclaration) => diagnostic.hint(format!(
            "a declaration can only name `!` and its own scope: declare that with `type t@{name} = ...`"
        )),
        None if namespace == Namespace::Classifier => diagnostic
            .hint(format!("a scope is named by its variable, by `x@{name}` on a binder, or by `[{name} :> !]`")),
        None if namespace == Namespace::TypeVariable => {
            diagnostic.hint(format!("declare it as a parameter, as in `type {shown} t = ...`"))
        }
        None => diagnostic,
    }
}

/// Whether `name` is an operator with a prefix operator stuck to its end.
fn glued(name: &str) -> bool {
    name.strip_suffix("-.")
        .or_else(|| name.strip_suffix(['-', '!']))
        .is_some_and(|first| !first.is_empty() && is_operator(first))
}

/// What to write for a name that OCaml, MetaOCaml or Rust has.
fn habit(namespace: Namespace, name: &str) -> Option<&'static str> {
    let module = name.split_once('.').map_or("", |(module, _)| module);
    Some(match (namespace, name, module) {
        (Namespace::Value, "raise" | "raise_notrace" | "panic", _) => {
            "exceptions are not part of the language: stop with `failwith \"why\"`, or return an `option`"
        }
        (Namespace::Value, "fn", _) => "a function is written `let f x = ...` or `fun x -> ...`",
        (Namespace::Value, "=>", _) => "a case or a function is written with `->`",
        (Namespace::Value, "+=" | "-=" | "*=" | "/=" | "++", _) => {
            "update a cell with `r := !r + 1`, or with `incr r`"
        }
        (Namespace::Value, "<<" | ">>", _) => "the shifts are `lsl`, `lsr` and `asr`",
        (Namespace::Value, "<." | ">." | "<=." | ">=." | "=." | "<>.", _) => {
            "comparisons have no dot: `<` and `=` work on floats too"
        }
        (Namespace::Value, _, _) if glued(name) => {
            "operator characters that touch make one operator: add a space, as in `x = -1` or `a + !b`"
        }
        (Namespace::Value, "return", _) => {
            "there is no `return`: a function's result is its last expression"
        }
        (Namespace::Value, "break" | "continue", _) => {
            "loops have no `break` or `continue`: use `while` with a flag, or a recursive function"
        }
        (Namespace::Value, "printf" | "sprintf" | "println" | "print" | "format", _)
        | (Namespace::Value, _, "Printf" | "Format") => {
            "there are no format strings: join text with `^` and `string_of_int`, and print it with `print_string`"
        }
        (Namespace::Value, "!.", _) | (Namespace::Value, _, "Runcode" | "Runnative") => RUN,
        (Namespace::Value, "print_code" | "format_code", _) => {
            "code is printed when it is the result of the program"
        }
        (Namespace::Value, "/*", _) => "comments are `(* ... *)` and `// ...`",
        (Namespace::Value, _, "Lifts" | "Lift") => {
            "`lift value` makes code of any data, and `.%value` does so inside a quotation"
        }
        (Namespace::Value, _, "Map" | "Set") => {
            "modules and functors are not part of the language: use `Hashtbl`, or a list of pairs"
        }
        (Namespace::Value, _, "Random" | "Sys" | "Unix") => {
            "programs cannot reach the system: declare an `external` and supply it from Rust"
        }
        (Namespace::Value, _, "Nativeint") => "`int` has 64 bits",
        (Namespace::Value, _, "Bigarray") => {
            "packed arrays have a module for each element, such as `Float32_array` and `Int16_array`"
        }
        (Namespace::Value, _, "Uint8_array" | "Char_array") => {
            "an array of bytes is `bytes`: use `Bytes.get_uint8` and `Bytes.set_uint8`"
        }
        (
            Namespace::Value,
            _,
            "Int_array" | "Int64_array" | "Uint64_array" | "Float_array" | "Float64_array",
        ) => "an ordinary array holds 64-bit numbers with nothing between them: use `Array`",
        (Namespace::Value, _, "Bytes" | "String") if name.contains("et_float64") => {
            "the 64-bit float is `float`, as in `Bytes.get_float_le`"
        }
        (Namespace::Value, _, "Int" | "Int32" | "Uint32" | "Int64" | "Uint64")
            if matches!(&name[module.len()..], ".and" | ".or" | ".xor" | ".not") =>
        {
            "the bitwise functions are `logand`, `logor`, `logxor` and `lognot`"
        }
        (Namespace::Value, "Iarray.set", _) => {
            "an `iarray` cannot change: copy it with `Iarray.to_array`"
        }
        (Namespace::Value, "flush" | "stdout" | "stderr", _) => {
            "there are no channels: print with `print_string`"
        }
        (Namespace::Field, "contents", _) => {
            "make a cell with `ref v`, read it with `!r`, and write it with `r := v`"
        }
        (Namespace::Constructor, "True" | "False", _) => "booleans are written `true` and `false`",
        (Namespace::Type, "i64" | "usize" | "isize" | "integer", _) => "the integer type is `int`",
        (Namespace::Type, "i32" | "u32" | "u64", _) => {
            "the integer types are `int`, `int32`, `uint32`, `int64` and `uint64`"
        }
        (Namespace::Type, "i8" | "i16" | "u16" | "int8" | "uint8" | "int16" | "uint16", _) => {
            "a narrower integer is an `int`, and an array of them is a packed one such as `Int16_array.t`"
        }
        (Namespace::Type, "f32", _) => "the floating-point types are `float` and `float32`",
        (Namespace::Type, "f64" | "float64" | "double", _) => "the floating-point type is `float`",
        (Namespace::Type, "u8", _) => "a byte is a `char`",
        (Namespace::Type, "str", _) => "the type of text is `string`",
        _ => return None,
    })
}
