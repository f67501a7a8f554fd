//! Calls, checks and faults.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F32, F64, I64};
use cranelift_codegen::ir::{
    self as clif, AbiParam, ExtFuncData, ExternalName, InstBuilder, Signature, TrapCode, Type,
    UserExternalName,
};
use cranelift_codegen::isa::CallConv;
use smallvec::{SmallVec, smallvec};

use super::translate::ClifTranslator;
use crate::native::abi::{Helper, Leaf, Raise, Routine, Word, closure, context};
use crate::native::compile::generator::Symbol;
use crate::native::compile::ir::{
    CallPosition, Check, Convention, FunctionId, Opcode, PieceId, RegisterKind, ValueId,
};
use crate::native::compile::optimise::ceiling;
use crate::native::platform::arch::HELPER_CONVENTION;

/// What is called, and how many arguments it takes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum CallKind {
    Generated(usize, Convention),
    Helper(usize),
    /// It gives nothing, and leaves every register as it was.
    Preserving(usize),
    /// A word that names the function, and then this many floats.
    Math(usize),
}

/// What Cranelift calls `symbol`.
fn name_of(symbol: Symbol) -> UserExternalName {
    match symbol {
        Symbol::Function(id) => UserExternalName::new(0, id.index() as u32),
        Symbol::Piece(id) => UserExternalName::new(1, id.index() as u32),
    }
}

pub fn symbol_named(name: &UserExternalName) -> Symbol {
    let index = name.index as usize;
    if name.namespace == 0 {
        Symbol::Function(FunctionId::new(index))
    } else {
        Symbol::Piece(PieceId::new(index))
    }
}

pub fn register_type(kind: RegisterKind) -> Type {
    match kind {
        RegisterKind::Integer => I64,
        RegisterKind::F32 => F32,
        RegisterKind::F64 => F64,
    }
}

/// The register in which a parameter is passed.
pub fn param_type(convention: Convention, index: usize) -> Type {
    register_type(convention.param(index))
}

pub fn result_type(convention: Convention) -> Type {
    register_type(convention.result())
}

pub fn signature(kind: CallKind) -> Signature {
    let (call_conv, params, result): (_, Vec<_>, _) = match kind {
        CallKind::Generated(count, convention) => (
            CallConv::Tail,
            (0..count)
                .map(|index| param_type(convention, index))
                .collect(),
            Some(result_type(convention)),
        ),
        CallKind::Helper(words) => (HELPER_CONVENTION, vec![I64; words], Some(I64)),
        CallKind::Preserving(words) => (CallConv::PreserveAll, vec![I64; words], None),
        CallKind::Math(floats) => (
            HELPER_CONVENTION,
            [vec![I64], vec![F64; floats]].concat(),
            Some(F64),
        ),
    };
    let (params, returns) = (
        params.into_iter().map(AbiParam::new),
        result.into_iter().map(AbiParam::new),
    );
    Signature {
        params: params.collect(),
        returns: returns.collect(),
        call_conv,
    }
}

impl ClifTranslator<'_> {
    pub fn signature(&mut self, kind: CallKind) -> clif::SigRef {
        *self
            .signatures
            .entry(kind)
            .or_insert_with(|| self.out.func.import_signature(signature(kind)))
    }

    pub fn callee(&mut self, callee: Symbol, kind: CallKind) -> clif::FuncRef {
        let signature = self.signature(kind);
        *self.callees.entry((callee, kind)).or_insert_with(|| {
            let name = ExternalName::user(
                self.out
                    .func
                    .declare_imported_user_function(name_of(callee)),
            );
            self.out.func.import_function(ExtFuncData {
                name,
                signature,
                colocated: true,
                patchable: false,
            })
        })
    }

    fn address(&mut self, routine: Routine) -> clif::Value {
        self.constant(self.linker.routine(routine))
    }

    pub fn routine(
        &mut self,
        routine: Routine,
        kind: CallKind,
        args: &[clif::Value],
    ) -> clif::Inst {
        let (signature, address) = (self.signature(kind), self.address(routine));
        self.out.ins().call_indirect(signature, address, args)
    }

    /// The first of `args` is the site.
    pub fn helper(&mut self, helper: Helper, args: &[clif::Value]) -> clif::Value {
        let call = self.routine(Routine::Helper(helper), CallKind::Helper(args.len()), args);
        self.out.func.dfg.first_result(call)
    }

    pub fn leaf(&mut self, leaf: Leaf, args: &[ValueId]) -> clif::Value {
        let mut words = self.words(args);
        words.insert(0, self.out.ins().get_pinned_reg(I64));
        let signature = self.signature(CallKind::Helper(words.len()));
        let address = self.constant(self.linker.leaf(leaf));
        let call = self.out.ins().call_indirect(signature, address, &words);
        self.out.func.dfg.first_result(call)
    }

    pub fn call(
        &mut self,
        args: &[ValueId],
        position: CallPosition,
        convention: Convention,
    ) -> Option<clif::Value> {
        self.leave_site(args);
        let pass = |(index, &arg): (usize, &ValueId)| self.get(arg, param_type(convention, index));
        let words: SmallVec<[_; 8]> = args[2..].iter().enumerate().map(pass).collect();
        let target = match self.source[args[1]].code {
            Opcode::Code(id) => Symbol::Function(id),
            Opcode::Piece(id) => Symbol::Piece(id),
            _ => {
                let address = self.word(args[1]);
                return self.call_address(address, &words, position, convention);
            }
        };
        let callee = self.callee(target, CallKind::Generated(words.len(), convention));
        let call = match position {
            CallPosition::Inner => self.out.ins().call(callee, &words),
            CallPosition::Tail => self.out.ins().return_call(callee, &words),
        };
        self.out.func.dfg.inst_results(call).first().copied()
    }

    /// Calls the closure's code if it takes this many arguments, and otherwise a routine that
    /// adapts them.
    pub fn apply(&mut self, args: &[ValueId], position: CallPosition) -> Option<clif::Value> {
        self.leave_site(args);
        let (words, count) = (self.words(&args[1..]), args.len() - 2);
        let (code, arity) = (
            self.load(I64, words[0], closure::CODE),
            self.load(I64, words[0], closure::ARITY),
        );
        let (exact, adapter) = (
            self.out.ins().icmp_imm_s(IntCC::Equal, arity, count as i64),
            self.address(Routine::Apply(count)),
        );
        let address = self.out.ins().select(exact, code, adapter);
        self.call_address(address, &words, position, Convention::WORDS)
    }

    pub fn partial(&mut self, args: &[ValueId]) -> Option<clif::Value> {
        let (words, adapter) = (
            self.words(&args[1..]),
            self.address(Routine::Apply(args.len() - 2)),
        );
        self.call_address(adapter, &words, CallPosition::Inner, Convention::WORDS)
    }

    fn call_address(
        &mut self,
        address: clif::Value,
        args: &[clif::Value],
        position: CallPosition,
        convention: Convention,
    ) -> Option<clif::Value> {
        let signature = self.signature(CallKind::Generated(args.len(), convention));
        let call = match position {
            CallPosition::Inner => self.out.ins().call_indirect(signature, address, args),
            CallPosition::Tail => self
                .out
                .ins()
                .return_call_indirect(signature, address, args),
        };
        self.out.func.dfg.inst_results(call).first().copied()
    }

    fn leave_site(&mut self, call: &[ValueId]) {
        if let Some(site) = self.source.site_to_leave(call) {
            let site = self.word(site);
            self.store_context(context::SITE, site);
        }
    }

    pub fn raise(&mut self, raise: Raise, site: clif::Value, operands: &[clif::Value]) {
        let mut args: SmallVec<[_; 5]> = smallvec![site, self.constant(raise as Word)];
        // An argument is tied to one register. Without a copy, the allocator would move the value
        // there on the usual path too, and every index in a loop would compete for that register.
        args.extend(
            operands
                .iter()
                .map(|&operand| self.out.ins().iadd_imm_s(operand, 0)),
        );
        // It never returns, so the register allocator need not hear of what it overwrites.
        self.routine(
            Routine::Helper(Helper::Raise),
            CallKind::Preserving(args.len()),
            &args,
        );
        self.unreachable();
    }

    pub fn unreachable(&mut self) {
        self.out.ins().trap(TrapCode::unwrap_user(1));
    }

    pub fn check(&mut self, check: Check, args: &[ValueId]) {
        let subject = self.word(args[1]);
        let holds = match check {
            Check::Bounds => {
                let length = self.word(args[2]);
                self.out
                    .ins()
                    .icmp(IntCC::UnsignedLessThan, subject, length)
            }
            Check::Span(extent) => self.span_fits(args[1], extent, args[2]),
            Check::Depth => self.is_within_stack(subject),
            Check::Writable | Check::Divisor | Check::Fits => subject,
        };
        self.unless(holds, &[], |this, _| {
            let site = this.word(args[0]);
            let (raise, operands) = match check {
                Check::Bounds => (Raise::OutOfBounds, this.words(&args[1..])),
                Check::Span(extent) => {
                    let mut operands = this.words(&args[1..]);
                    operands.push(this.constant(extent.into()));
                    (Raise::SpanOutOfBounds, operands)
                }
                // An index that is within its length is reported as a write to a shared slice.
                Check::Writable => (
                    Raise::OutOfBounds,
                    [0, 1].into_iter().map(|word| this.constant(word)).collect(),
                ),
                Check::Divisor => (Raise::DivisionByZero, SmallVec::new()),
                Check::Depth => (Raise::StackOverflow, SmallVec::new()),
                Check::Fits => {
                    let operands = this.words(&args[2..]);
                    this.helper(Helper::Import, &[&[site], &operands[..]].concat());
                    return this.unreachable();
                }
            };
            this.raise(raise, site, &operands);
        });
    }

    /// Whether the `extent` indices from `index` on are all below `length`.
    fn span_fits(&mut self, index: ValueId, extent: u8, length: ValueId) -> clif::Value {
        let (first, length) = (self.word(index), self.word(length));
        let mut last = self.out.ins().iadd_imm_s(first, i64::from(extent) - 1);
        // The sum of a negative index may come round to zero, so the index's sign is kept.
        if ceiling(self.source, index).is_none() {
            let sign = self.out.ins().sshr_imm_s(first, 63);
            last = self.out.ins().bor(last, sign);
        }
        self.out.ins().icmp(IntCC::UnsignedLessThan, last, length)
    }

    fn is_within_stack(&mut self, address: clif::Value) -> clif::Value {
        let limit = self.load_context(context::STACK_LIMIT);
        self.out
            .ins()
            .icmp(IntCC::UnsignedGreaterThanOrEqual, address, limit)
    }

    /// Checks the stack limit, unless the function calls nothing that could go deeper.
    pub fn check_stack(&mut self) {
        let codes = self.source.placed().map(|value| self.source[value].code);
        if !codes
            .into_iter()
            .any(|code| code.is_call() && !code.is_tail_call())
        {
            return;
        }
        let top = self.out.ins().get_stack_pointer(I64);
        let fits = self.is_within_stack(top);
        self.unless(fits, &[], |this, _| {
            let site = this.constant(this.source.site);
            this.raise(Raise::StackOverflow, site, &[]);
        });
    }

    /// Takes a unit of fuel, and asks the run-time system for more if none is left.
    pub fn tick(&mut self, fuel: ValueId) -> clif::Value {
        let fuel = self.word(fuel);
        let left = self.out.ins().iadd_imm_s(fuel, -1);
        let enough = self
            .out
            .ins()
            .icmp_imm_s(IntCC::SignedGreaterThanOrEqual, left, 0);
        self.unless(enough, &[left], |this, next| {
            this.store_context(context::FUEL, left);
            let site = this.constant(this.source.site);
            this.routine(Routine::Poll, CallKind::Preserving(1), &[site]);
            let refilled = this.load_context(context::FUEL);
            this.out.ins().jump(next, &[refilled.into()]);
        })[0]
    }
}
