//! Calls, checks and faults.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{
    self as clif, AbiParam, ExtFuncData, ExternalName, InstBuilder, Signature, TrapCode, UserExternalName,
};
use cranelift_codegen::isa::CallConv;
use smallvec::SmallVec;

use super::translate::Translator;
use crate::native::abi::{Helper, Raise, Routine, Word, closure, context};
use crate::native::compile::ir::{Check, FunctionId, Opcode, PieceId, Position, Value};
use crate::native::platform::arch::HELPER_CONVENTION;

/// How to call something, and how many arguments it takes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Convention {
    Generated(usize),
    Helper(usize),
    /// It gives nothing, and leaves every register as it was.
    Preserving(usize),
    /// A word that names the function, and then this many floats.
    Math(usize),
}

/// Code whose address is filled in later.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Callee {
    Function(FunctionId),
    Piece(PieceId),
}

impl Callee {
    /// What Cranelift calls it.
    fn name(self) -> UserExternalName {
        match self {
            Self::Function(id) => UserExternalName::new(0, id.index() as u32),
            Self::Piece(id) => UserExternalName::new(1, id.index() as u32),
        }
    }

    pub fn named(name: &UserExternalName) -> Self {
        let index = name.index as usize;
        if name.namespace == 0 { Self::Function(FunctionId::new(index)) } else { Self::Piece(PieceId::new(index)) }
    }
}

pub fn signature(convention: Convention) -> Signature {
    let (call_conv, words, floats, result) = match convention {
        Convention::Generated(words) => (CallConv::Tail, words, 0, Some(I64)),
        Convention::Helper(words) => (HELPER_CONVENTION, words, 0, Some(I64)),
        Convention::Preserving(words) => (CallConv::PreserveAll, words, 0, None),
        Convention::Math(floats) => (HELPER_CONVENTION, 1, floats, Some(F64)),
    };
    let params = std::iter::repeat_n(I64, words).chain(std::iter::repeat_n(F64, floats)).map(AbiParam::new).collect();
    Signature { params, returns: result.into_iter().map(AbiParam::new).collect(), call_conv }
}

impl Translator<'_, '_> {
    fn signature(&mut self, convention: Convention) -> clif::SigRef {
        *self.signatures.entry(convention).or_insert_with(|| self.out.func.import_signature(signature(convention)))
    }

    pub fn callee(&mut self, callee: Callee, words: usize) -> clif::FuncRef {
        let signature = self.signature(Convention::Generated(words));
        *self.callees.entry((callee, words)).or_insert_with(|| {
            let name = ExternalName::user(self.out.func.declare_imported_user_function(callee.name()));
            self.out.func.import_function(ExtFuncData { name, signature, colocated: true, patchable: false })
        })
    }

    fn address(&mut self, routine: Routine) -> clif::Value {
        self.constant(self.unit.linker.routine(routine))
    }

    pub fn routine(&mut self, routine: Routine, convention: Convention, args: &[clif::Value]) -> clif::Inst {
        let (signature, address) = (self.signature(convention), self.address(routine));
        self.out.ins().call_indirect(signature, address, args)
    }

    /// The first of `args` is the site.
    pub fn helper(&mut self, helper: Helper, args: &[clif::Value]) -> clif::Value {
        let call = self.routine(Routine::Helper(helper), Convention::Helper(args.len()), args);
        self.out.func.dfg.first_result(call)
    }

    pub fn call(&mut self, args: &[Value], position: Position) -> Option<clif::Value> {
        self.leave_site(args);
        let target = match self.source[args[1]].code {
            Opcode::Code(id) => Callee::Function(id),
            Opcode::Piece(id) => Callee::Piece(id),
            _ => {
                let words = self.words(&args[1..]);
                return self.call_address(words[0], &words[1..], position);
            }
        };
        let (callee, mut words) = (self.callee(target, args.len() - 2), self.words(&args[2..]));
        if matches!(target, Callee::Function(id) if self.unit.closures.contains_key(&id)) {
            // It ignores its closure, and zero is the cheapest to pass.
            words[0] = self.constant(0);
        }
        let call = match position {
            Position::Inner => self.out.ins().call(callee, &words),
            Position::Tail => self.out.ins().return_call(callee, &words),
        };
        self.out.func.dfg.inst_results(call).first().copied()
    }

    pub fn apply(&mut self, args: &[Value], position: Position) -> Option<clif::Value> {
        self.leave_site(args);
        let (words, count) = (self.words(&args[1..]), args.len() - 2);
        let (code, arity) = (self.load(I64, words[0], closure::CODE), self.load(I64, words[0], closure::ARITY));
        let (exact, adapter) =
            (self.out.ins().icmp_imm_s(IntCC::Equal, arity, count as i64), self.address(Routine::Apply(count)));
        let address = self.out.ins().select(exact, code, adapter);
        self.call_address(address, &words, position)
    }

    pub fn partial(&mut self, args: &[Value]) -> Option<clif::Value> {
        let (words, adapter) = (self.words(&args[1..]), self.address(Routine::Apply(args.len() - 2)));
        self.call_address(adapter, &words, Position::Inner)
    }

    fn call_address(&mut self, address: clif::Value, args: &[clif::Value], position: Position) -> Option<clif::Value> {
        let signature = self.signature(Convention::Generated(args.len()));
        let call = match position {
            Position::Inner => self.out.ins().call_indirect(signature, address, args),
            Position::Tail => self.out.ins().return_call_indirect(signature, address, args),
        };
        self.out.func.dfg.inst_results(call).first().copied()
    }

    fn leave_site(&mut self, call: &[Value]) {
        if let Some(site) = self.source.site_to_leave(call) {
            let site = self.word(site);
            self.store_context(context::SITE, site);
        }
    }

    pub fn raise(&mut self, raise: Raise, site: clif::Value, operands: &[clif::Value]) {
        let args: SmallVec<[_; 4]> = [site, self.constant(raise as Word)].iter().chain(operands).copied().collect();
        // It never returns, so the register allocator need not hear of what it overwrites.
        self.routine(Routine::Helper(Helper::Raise), Convention::Preserving(args.len()), &args);
        self.unreachable();
    }

    pub fn unreachable(&mut self) {
        self.out.ins().trap(TrapCode::unwrap_user(1));
    }

    pub fn check(&mut self, check: Check, args: &[Value]) {
        let subject = self.word(args[1]);
        let holds = match check {
            Check::Bounds => {
                let length = self.word(args[2]);
                self.out.ins().icmp(IntCC::UnsignedLessThan, subject, length)
            }
            Check::Depth => self.is_within_stack(subject),
            Check::Writable | Check::Divisor => subject,
        };
        self.unless(holds, &[], |this, _| {
            let site = this.word(args[0]);
            let (raise, operands) = match check {
                Check::Bounds => (Raise::OutOfBounds, this.words(&args[1..])),
                // An index that is within its length is reported as a write to a shared slice.
                Check::Writable => (Raise::OutOfBounds, [0, 1].into_iter().map(|word| this.constant(word)).collect()),
                Check::Divisor => (Raise::DivisionByZero, SmallVec::new()),
                Check::Depth => (Raise::StackOverflow, SmallVec::new()),
            };
            this.raise(raise, site, &operands);
        });
    }

    fn is_within_stack(&mut self, address: clif::Value) -> clif::Value {
        let limit = self.load_context(context::STACK_LIMIT);
        self.out.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, address, limit)
    }

    pub fn check_stack(&mut self) {
        let codes = self.source.placed().map(|value| self.source[value].code);
        if !codes.into_iter().any(|code| code.is_call() && !code.is_tail_call()) {
            return;
        }
        let top = self.out.ins().get_stack_pointer(I64);
        let fits = self.is_within_stack(top);
        self.unless(fits, &[], |this, _| {
            let site = this.constant(this.source.site);
            this.raise(Raise::StackOverflow, site, &[]);
        });
    }

    pub fn tick(&mut self, fuel: Value) -> clif::Value {
        let fuel = self.word(fuel);
        let left = self.out.ins().iadd_imm_s(fuel, -1);
        let enough = self.out.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, left, 0);
        self.unless(enough, &[left], |this, next| {
            this.store_context(context::FUEL, left);
            let site = this.constant(this.source.site);
            this.routine(Routine::Poll, Convention::Preserving(1), &[site]);
            let refilled = this.load_context(context::FUEL);
            this.out.ins().jump(next, &[refilled.into()]);
        })[0]
    }
}
