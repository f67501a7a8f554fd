//! Connectives, loops and `|>`. Each abbreviates a term of the calculus, and has that term's rule.

use crate::erased::Global;
use crate::explicit::{Binder, Term};
use crate::kernel::context::Context;
use crate::kernel::refusal::{Judgement, Problem, require};
use crate::types::{Base, Scheme, Type};

impl Context {
    /// `a && b` and `a || b` are `if`s.
    pub fn connective(&mut self, left: &Term, right: &Term) -> Judgement<Type> {
        let bool = Type::base(Base::Bool);
        [left, right]
            .into_iter()
            .try_for_each(|operand| self.expect(operand, &bool))?;
        Ok(bool)
    }

    /// An application whose argument is evaluated first.
    pub fn pipe(&mut self, pipe: &Global, argument: &Term, function: &Term) -> Judgement<Type> {
        require(&**pipe.name() == "|>", || Problem::Malformed("the pipe"))?;
        self.t_app(function, argument)
    }

    /// A recursive function of `()`.
    pub fn while_loop(&mut self, condition: &Term, body: &Term) -> Judgement<Type> {
        self.expect(condition, &Type::base(Base::Bool))?;
        self.type_of(body).map(|_| Type::base(Base::Unit))
    }

    /// A recursive function of the index, which opens a scope like any parameter.
    pub fn for_loop(
        &mut self,
        index: Option<&Binder>,
        limits: [&Term; 2],
        body: &Term,
    ) -> Judgement<Type> {
        let int = Type::base(Base::Int);
        limits
            .into_iter()
            .try_for_each(|limit| self.expect(limit, &int))?;
        self.extended(|context| {
            if let Some(index) = index {
                context.wf_ctx_var(
                    index,
                    Scheme {
                        params: Vec::new(),
                        ty: int,
                    },
                )?;
            }
            context.type_of(body).map(|_| Type::base(Base::Unit))
        })
    }
}
