//! Types in the user's syntax.

use super::{ScopeNames, Type};

/// `ty` as the user would write it, on one line.
pub fn display(ty: &Type, _names: &ScopeNames) -> String {
    format!("{ty:?}")
}
