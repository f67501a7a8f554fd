//! Matching a value against a pattern.

use super::evaluator::Evaluator;
use super::heap::not_a;
use super::value::{Env, Object, RuntimeValue};
use crate::erased::{Pattern, PatternKind};
use crate::literal::Literal;
use crate::machine::Fault;
use crate::stack::grow;

impl Evaluator<'_> {
    /// `env` with the variables of `pattern`, if `value` matches it.
    pub fn matches(
        &mut self,
        pattern: &Pattern,
        value: RuntimeValue,
        env: Env,
    ) -> Result<Option<Env>, Fault> {
        self.spend(1)?;
        let accepted = match (pattern.kind(), value) {
            (PatternKind::Any, _) => true,
            (PatternKind::Var(var), _) => return Ok(Some(self.heap.bind(env, var, value))),
            (PatternKind::Literal(literal), _) => self.is_literal(literal, value)?,
            (PatternKind::CharRange(low, high), RuntimeValue::Char(byte)) => {
                (*low..=*high).contains(&byte)
            }
            (PatternKind::Or(first, second), _) => {
                return grow(|| match self.matches(first, value, env)? {
                    None => self.matches(second, value, env),
                    matched => Ok(matched),
                });
            }
            (PatternKind::As(inner, var), _) => {
                let matched = grow(|| self.matches(inner, value, env))?;
                return Ok(matched.map(|env| self.heap.bind(env, var, value)));
            }
            (kind, _) => match (kind, self.heap.object(value)) {
                (PatternKind::Construct(ctor, _), Some(Object::Case(case, _)))
                    if ctor.index() != case.index() =>
                {
                    false
                }
                (PatternKind::Array(parts), Some(Object::Array(values, _)))
                    if parts.len() != values.len() =>
                {
                    false
                }
                (PatternKind::Tuple(parts), Some(Object::Tuple(values)))
                | (PatternKind::Array(parts), Some(Object::Array(values, _)))
                | (PatternKind::Construct(_, parts), Some(Object::Case(_, values)))
                    if parts.len() == values.len() =>
                {
                    return grow(|| self.matches_parts(parts, value, env));
                }
                _ => return Err(mismatch()),
            },
        };
        Ok(if accepted { Some(env) } else { None })
    }

    fn matches_parts(
        &mut self,
        parts: &[Pattern],
        whole: RuntimeValue,
        mut env: Env,
    ) -> Result<Option<Env>, Fault> {
        let mut index = 0;
        while index < parts.len() {
            match self.matches(&parts[index], self.heap.parts(whole)[index], env)? {
                Some(extended) => env = extended,
                None => return Ok(None),
            }
            index += 1;
        }
        Ok(Some(env))
    }

    fn is_literal(&self, literal: &Literal, value: RuntimeValue) -> Result<bool, Fault> {
        Ok(match (literal, value) {
            (Literal::Unit, RuntimeValue::Unit) => true,
            (Literal::Bool(a), RuntimeValue::Bool(b)) => *a == b,
            (Literal::Int(a), RuntimeValue::Int(b)) => *a == b,
            (Literal::Float(a), RuntimeValue::Float(b)) => *a == b,
            (Literal::Float32(a), RuntimeValue::Float32(b)) => *a == b,
            (Literal::Sized(own, a), RuntimeValue::Sized(kind, b)) if *own == kind => *a == b,
            (Literal::Char(a), RuntimeValue::Char(b)) => *a == b,
            _ => match (literal, self.heap.object(value)) {
                (Literal::String(a), Some(Object::String(b))) => a == b,
                _ => return Err(mismatch()),
            },
        })
    }
}

fn mismatch() -> Fault {
    not_a("a value of the pattern's type")
}
