//! What code becomes, short of the function that callers see.

/// The Rust items for some code, and how to call them.
pub struct Module {
    /// The text of the items.
    pub items: String,
    /// Whether the signature needs its types, so that it must stand beside the function under the
    /// same name.
    pub is_public: bool,
    /// The function in it to call, with the parameters and then the externals.
    pub entry: String,
    /// One for each arrow of the code's type.
    pub parameters: Vec<Parameter>,
    /// The Rust functions that the code calls.
    pub externals: Vec<String>,
    /// ` -> T`, or nothing for `unit`.
    pub returns: String,
}

/// A parameter of a [`Module`]'s entry.
pub struct Parameter {
    /// A name for it.
    pub name: String,
    /// Its Rust type.
    pub ty: String,
    /// What the code does with it.
    pub passing: Passing,
}

/// How a [`Parameter`] is passed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passing {
    /// By value.
    Value,
    /// By `&`.
    Read,
    /// By `&mut`.
    Written,
    /// A function that is called only during the call.
    Called,
    /// A function that a closure may keep, so it must be `'static`.
    Kept,
}

/// What callers see of the library's type `result`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum ResultForm {
    /// An enum of the module, as for any declared type.
    #[default]
    Declared,
    /// Rust's own `Result`.
    Standard,
}

impl Module {
    /// Whether the only parameter is `()`, which a Rust function leaves out.
    pub fn takes_nothing(&self) -> bool {
        matches!(&self.parameters[..], [only] if only.ty == "()")
    }

    /// `fn name(..) -> T`
    pub fn signature(&self, name: &str) -> String {
        let parameters = self.parameters.iter().filter(|_| !self.takes_nothing());
        let parameters: Vec<_> = parameters
            .map(|Parameter { name, ty, .. }| format!("{name}: {ty}"))
            .collect();
        format!("fn {name}({}){}", parameters.join(", "), self.returns)
    }
}
