//! Functions that are known while lowering: applying them, and making closures of them.
//!
//! ```text
//! let add a b = a + b in (add 1 2, [add 3])
//!
//! add(a, b) = a + b
//! run() = { t = add(1, 2); u = closure add(3, _); (t, [u]) }
//! ```

use super::scope::EnvId;
use super::{AnfLowering, GHOST, SymbolicValue};
use crate::emit::rust::ir::{AnfBlock, AnfExpr, AnfFunction, AnfOp, Atom, FnId, Local};
use crate::emit::rust::refusal::{Refusal, Result};
use crate::emit::rust::source::TypedTree;
use crate::emit::rust::types::{MonoKind, MonoType};
use crate::erased::Term;
use crate::middle::visit::{FunctionBody, Parameter, Uncurried};
use crate::name::Name;
use crate::prim::Prim;

/// How many copies of one function may be under way at once. A function that passes itself a new
/// continuation would otherwise be specialised for ever.
const MAX_OPEN_COPIES: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct KnownId(pub usize);

pub(super) struct KnownFunction<'a> {
    pub name: Option<Name>,
    /// Whether its body is written out where it is called.
    pub inline: bool,
    ty: MonoType,
    /// How many more arguments it takes before anything happens.
    arity: usize,
    callee: KnownCallee<'a>,
    open_copies: u32,
    /// The function of one parameter that its closures call.
    stub: Option<FnId>,
}

#[derive(Clone)]
pub(super) enum KnownCallee<'a> {
    Lambda(&'a Term, EnvId),
    Prim(Prim),
    /// A variable that holds a Rust function.
    Host(Local),
    /// One of the others, and its first arguments.
    Partial(KnownId, Vec<SymbolicValue>),
}

impl<'a> AnfLowering<'a> {
    pub(super) fn know(
        &mut self,
        ty: MonoType,
        arity: usize,
        callee: KnownCallee<'a>,
    ) -> SymbolicValue {
        self.known.push(KnownFunction {
            name: None,
            inline: false,
            ty,
            arity,
            callee,
            open_copies: 0,
            stub: None,
        });
        SymbolicValue::Known(KnownId(self.known.len() - 1))
    }

    pub(super) fn lambda(&mut self, env: EnvId, term: &'a Term) -> Result<SymbolicValue> {
        let ty = self.type_of(env, term)?;
        Ok(self.know(
            ty,
            Uncurried::of(term).arity(),
            KnownCallee::Lambda(term, env),
        ))
    }

    /// An external is one more parameter of the entry, which the outermost function fills in.
    pub(super) fn external(&mut self, name: &Name, ty: MonoType) -> Result<SymbolicValue> {
        let key = (name.clone(), ty);
        let value = match self.externals.get(&key) {
            Some(value) => value.clone(),
            None => {
                let value = self.host_input(ty)?;
                self.suggest_name(&value, name);
                self.program.externals.push(name.clone());
                self.externals.insert(key, value.clone());
                value
            }
        };
        match value {
            SymbolicValue::Known(known) if self.known[known.0].arity == 0 => {
                self.call(known, Vec::new())
            }
            value => Ok(value),
        }
    }

    fn host_input(&mut self, ty: MonoType) -> Result<SymbolicValue> {
        let host = self.program.types.intern(MonoKind::Host(ty))?;
        let var = self.program.fresh(None, host);
        self.program.inputs.push(var);
        Ok(self.know(
            ty,
            self.program.types.arrows(ty, usize::MAX).0.len(),
            KnownCallee::Host(var),
        ))
    }

    /// Makes the function that evaluates the program and applies it to every argument of its type.
    pub(super) fn entry(&mut self, code: &'a TypedTree) -> Result<()> {
        let env = self.root_env(code, Default::default());
        let ty = self.type_of(env, &code.term)?;
        let (params, result) = self.program.types.arrows(ty, usize::MAX);
        let args = params
            .into_iter()
            .map(|ty| self.input(ty))
            .collect::<Result<Vec<_>>>()?;
        let entry = self.declare("run".into(), Vec::new(), result);
        self.define_function(entry, |this| {
            let function = this.value(env, &code.term)?;
            if let SymbolicValue::Known(known) = function {
                let known = &mut this.known[known.0];
                known.inline |= known.name.is_none();
            }
            args.into_iter()
                .try_fold(function, |function, arg| this.apply(function, arg))
        })?;
        self.program.functions[entry.0].params = self.program.inputs.clone();
        self.name_inputs(entry);
        Ok(())
    }

    fn input(&mut self, ty: MonoType) -> Result<SymbolicValue> {
        if matches!(self.program.types.kind(ty), MonoKind::Fun(..)) {
            return self.host_input(ty);
        }
        let var = self.program.fresh(None, ty);
        self.program.inputs.push(var);
        Ok(SymbolicValue::Atom(Atom::Var(var)))
    }

    /// Names the entry's parameters that no pattern has: after the Rust functions in them, or where
    /// they go.
    fn name_inputs(&mut self, entry: FnId) {
        let mut names = Vec::new();
        for known in &self.known {
            if let KnownCallee::Host(var) = known.callee {
                names.push((var, known.name.clone()));
            }
        }
        if let AnfExpr::Op(AnfOp::Call(callee), args) = &self.program.function(entry).body.end {
            let passed = args.iter().zip(&self.program.function(*callee).params);
            names.extend(passed.filter_map(|(arg, param)| {
                Some((arg.var()?, self.program.vars[param.0].name.clone()))
            }));
        }
        for (var, name) in names {
            let slot = &mut self.program.vars[var.0].name;
            *slot = slot.take().or(name);
        }
    }

    fn declare(&mut self, name: Name, params: Vec<Local>, result: MonoType) -> FnId {
        let result = self.program.fresh(None, result);
        self.program.functions.push(AnfFunction {
            name,
            params,
            result,
            body: AnfBlock::of(AnfExpr::Fall),
        });
        FnId(self.program.functions.len() - 1)
    }

    fn define_function(
        &mut self,
        id: FnId,
        body: impl FnOnce(&mut Self) -> Result<SymbolicValue>,
    ) -> Result<()> {
        let body = self.block(|this| {
            body(this)
                .and_then(|value| this.reify(value))
                .map(AnfExpr::Atom)
        })?;
        self.program.functions[id.0].body = body;
        Ok(())
    }

    fn split(&self, known: KnownId) -> (KnownId, Vec<SymbolicValue>) {
        match &self.known[known.0].callee {
            KnownCallee::Partial(base, args) => (*base, args.clone()),
            _ => (known, Vec::new()),
        }
    }

    pub(super) fn apply(
        &mut self,
        function: SymbolicValue,
        arg: SymbolicValue,
    ) -> Result<SymbolicValue> {
        let known = match function {
            SymbolicValue::Known(known) => known,
            SymbolicValue::Atom(closure) => {
                let (_, result) = self.program.types.arrows(self.program.type_of(&closure), 1);
                let operands = vec![closure, self.reify(arg)?];
                return Ok(SymbolicValue::Atom(
                    self.emit(result, AnfExpr::Op(AnfOp::Apply, operands)),
                ));
            }
        };
        // Nothing is emitted until a known function has all its arguments.
        let KnownFunction { ty, arity, .. } = self.known[known.0];
        let (base, mut args) = self.split(known);
        args.push(arg);
        if arity == 1 {
            return self.call(base, args);
        }
        Ok(self.know(
            self.program.types.arrows(ty, 1).1,
            arity - 1,
            KnownCallee::Partial(base, args),
        ))
    }

    fn call(&mut self, known: KnownId, args: Vec<SymbolicValue>) -> Result<SymbolicValue> {
        let KnownFunction {
            ty,
            inline,
            ref callee,
            ..
        } = self.known[known.0];
        let (_, result) = self.program.types.arrows(ty, args.len());
        let (op, operands) = match *callee {
            KnownCallee::Lambda(term, env) if inline => return self.enter(term, env, args),
            KnownCallee::Lambda(term, env) => self
                .instance(known, term, env, args)
                .map(|(id, operands)| (AnfOp::Call(id), operands))?,
            KnownCallee::Prim(prim) => {
                let operands = self.reify_all(args)?;
                return self
                    .primitive(prim, operands, result)
                    .map(SymbolicValue::Atom);
            }
            KnownCallee::Host(var) => (
                AnfOp::Host,
                [vec![Atom::Var(var)], self.reify_all(args)?].concat(),
            ),
            KnownCallee::Partial(..) => {
                return Err(Refusal::Internal("a partial application was called"));
            }
        };
        Ok(SymbolicValue::Atom(
            self.emit(result, AnfExpr::Op(op, operands)),
        ))
    }

    /// Lowers the body of a lambda here, with `args` for its parameters.
    fn enter(
        &mut self,
        term: &'a Term,
        env: EnvId,
        args: Vec<SymbolicValue>,
    ) -> Result<SymbolicValue> {
        let (env, function, mut args) =
            (self.child_env(env), Uncurried::of(term), args.into_iter());
        for (param, arg) in function.params.into_iter().zip(&mut args) {
            let Parameter::Plain(pattern, _) = param else {
                return Err(GHOST);
            };
            self.bind(env, pattern, arg)?;
        }
        match function.body {
            FunctionBody::Term(body) => self.value(env, body),
            FunctionBody::Arms(arms, _) => self.select(
                env,
                args.next()
                    .ok_or(Refusal::Internal("a call lacks an argument"))?,
                arms,
            ),
        }
    }

    /// The copy of a lambda for the known functions among `args`, its first arguments, and the
    /// other arguments.
    fn instance(
        &mut self,
        known: KnownId,
        term: &'a Term,
        env: EnvId,
        mut args: Vec<SymbolicValue>,
    ) -> Result<(FnId, Vec<Atom>)> {
        let KnownFunction {
            ty,
            arity,
            open_copies,
            ..
        } = self.known[known.0];
        let key_of = |args: &[SymbolicValue]| {
            let fixed = |index| {
                if let Some(SymbolicValue::Known(arg)) = args.get(index) {
                    Some(*arg)
                } else {
                    None
                }
            };
            (known, (0..arity).map(fixed).collect::<Vec<_>>())
        };
        // A function that passes itself a new lambda would be copied for ever. Past a limit, its
        // arguments become closures, so that one general copy serves.
        if (open_copies >= MAX_OPEN_COPIES || self.work > self.budget)
            && !self.instances.contains_key(&key_of(&args))
        {
            args = self
                .reify_all(args)?
                .into_iter()
                .map(SymbolicValue::Atom)
                .collect();
        }
        let key = key_of(&args);
        let operands = args.into_iter().filter_map(|arg| {
            if let SymbolicValue::Atom(atom) = arg {
                Some(atom)
            } else {
                None
            }
        });
        if let Some(&id) = self.instances.get(&key) {
            return Ok((id, operands.collect()));
        }

        let (types, result) = self.program.types.arrows(ty, arity);
        let (mut params, mut values) = (Vec::new(), Vec::new());
        for (fixed, ty) in key.1.iter().zip(types) {
            values.push(fixed.map(SymbolicValue::Known).unwrap_or_else(|| {
                let param = self.program.fresh(None, ty);
                params.push(param);
                SymbolicValue::Atom(Atom::Var(param))
            }));
        }
        let id = self.declare(self.name_of(known), params, result);
        // It is listed before its body is lowered, so that a recursive call finds it.
        self.instances.insert(key, id);
        self.known[known.0].open_copies += 1;
        self.define_function(id, |this| this.enter(term, env, values))?;
        self.known[known.0].open_copies -= 1;
        Ok((id, operands.collect()))
    }

    fn name_of(&self, known: KnownId) -> Name {
        self.known[known.0]
            .name
            .clone()
            .unwrap_or_else(|| "lambda".into())
    }

    fn reify_all(&mut self, values: Vec<SymbolicValue>) -> Result<Vec<Atom>> {
        values.into_iter().map(|value| self.reify(value)).collect()
    }

    /// `value` as it is held at run time.
    pub(super) fn reify(&mut self, value: SymbolicValue) -> Result<Atom> {
        let known = match value {
            SymbolicValue::Atom(atom) => return Ok(atom),
            SymbolicValue::Known(known) => known,
        };
        let KnownFunction {
            ty, arity, stub, ..
        } = self.known[known.0];
        let (base, args) = self.split(known);
        // A closure takes one argument. If more are missing, a stub takes the next and applies the
        // function to it.
        let (id, operands) = match (&self.known[base.0].callee, stub) {
            (&KnownCallee::Lambda(term, env), _) if arity == 1 => {
                self.instance(base, term, env, args)?
            }
            (_, Some(stub)) => (stub, Vec::new()),
            (_, None) => {
                let (params, result) = self.program.types.arrows(ty, 1);
                let param = self.program.fresh(None, params[0]);
                let stub = self.declare(
                    format!("curried {}", self.name_of(base)).into(),
                    vec![param],
                    result,
                );
                self.known[known.0].stub = Some(stub);
                self.define_function(stub, |this| {
                    this.apply(
                        SymbolicValue::Known(known),
                        SymbolicValue::Atom(Atom::Var(param)),
                    )
                })?;
                (stub, Vec::new())
            }
        };
        Ok(self.emit(ty, AnfExpr::Op(AnfOp::Closure(id), operands)))
    }
}
