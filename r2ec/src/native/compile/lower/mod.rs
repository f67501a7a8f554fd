//! From terms to the intermediate form, in one pass.
//!
//! A term is lowered towards a [`Destination`], so tail calls need no analysis and a chain of `if`s
//! shares one join. A function learns what it captures as its body mentions it.
//!
//! ```text
//! fun x -> if x > 0 then x else 1      block0(closure, x): positive = cmp.gt x, 0; branch positive, block1, block2
//!                                      block1: return x
//!                                      block2: return 1
//! ```

mod call;
mod compare;
mod control;
mod data;
mod equality;
mod function;
mod number;
mod origin;
mod pattern;
mod prim;
mod quote;
mod scope;
mod sequence;
mod switch;
mod types;

use r2ec_core::internal::erased::{Kind, Term};
use r2ec_core::internal::middle::retype::Forms;
use r2ec_core::internal::name::Name;
use r2ec_core::internal::source::Span;

use self::control::Alternative;
use self::scope::{BindingId, FunctionFrame, VariableScope};
use super::ir::{
    BlockId, CallPosition, Comparison, Edge, FieldSlot, Function, FunctionId, MachineType, Opcode,
    Pure, Terminator, TerminatorKind, ValueId,
};
use super::unit::Unit;
use crate::native::abi::{Helper, Raise, Word};

/// The function that evaluates a term.
pub struct Lowered {
    /// It takes one argument.
    pub entry: FunctionId,
    /// Whether that argument is the site at which faults are reported, rather than `()`.
    pub wants_site: bool,
}

/// Adds the functions of `term` to `unit`.
pub(super) fn lower(unit: &mut Unit<'_>, term: &Term) -> Result<Lowered, super::Failure> {
    let (scope, layouts, wrappers) = Default::default();
    let forms = types::recover_types(term, unit.budget);
    let forms_memory = forms.memory();
    unit.budget.charge(forms_memory);
    let mut lowering = Lowering {
        unit,
        forms,
        scope,
        frames: Vec::new(),
        sites: SitePolicy::Own,
        wants_site: false,
        layouts,
        wrappers,
        unbound: None,
        tables_memory: 0,
        steps: 0,
    };
    let entry = lowering.unit.add(Function::default());
    let library = lowering.unit.options.library;
    // Library code has no positions of its own. Its faults point at the use, whose site is its
    // argument.
    let site = if library {
        0
    } else {
        lowering.unit.linker.site(term.span())
    };
    lowering.frames.push(FunctionFrame::new(0));
    lowering.define(entry, 1, site, |this, params| {
        if library {
            this.sites = SitePolicy::Passed(this.place(params[0]));
        }
        this.lower(term, Destination::Return);
    });
    // A spent budget cuts lowering short, so it is reported before anything that was found on the
    // way.
    super::require(lowering.unit.budget, 0)?;
    lowering
        .unit
        .budget
        .refund(forms_memory + lowering.tables_memory);
    match lowering.unbound {
        Some(name) => Err(super::Failure::Unbound(name)),
        None => Ok(Lowered {
            entry,
            wants_site: lowering.wants_site,
        }),
    }
}

struct Lowering<'u, 'a> {
    unit: &'u mut Unit<'a>,
    forms: Forms,
    scope: VariableScope,
    /// The functions under construction, outermost first.
    frames: Vec<FunctionFrame>,
    sites: SitePolicy,
    wants_site: bool,
    layouts: data::Layouts,
    wrappers: function::Wrappers,
    /// The first variable that has been used where it is not bound.
    unbound: Option<Name>,
    /// What the budget has been charged for `scope`.
    tables_memory: usize,
    /// How often [`Lowering::has_room`] has been asked.
    steps: u32,
}

/// Where the faults of the current term are reported.
#[derive(Clone, Copy)]
enum SitePolicy {
    /// At its own spans.
    Own,
    /// It is the library's, expanded at this use.
    Fixed(Word),
    /// It is the library's, and is told the site of each use.
    Passed(BindingId),
}

/// Where the value of a term goes.
#[derive(Clone, Copy)]
enum Destination {
    Return,
    /// To a block of one parameter.
    Jump(BlockId),
}

impl Lowering<'_, '_> {
    /// Charges for what has been built since the last time, and says whether lowering may go on. If
    /// not, what is built from here on is thrown away, so each step only has to return soon.
    fn has_room(&mut self) -> bool {
        /// Measuring takes as long as lowering a small node, so it is done once in this many steps.
        const STRIDE: u32 = 8;
        self.steps = self.steps.wrapping_add(1);
        if !self.steps.is_multiple_of(STRIDE) {
            return !self.unit.budget.is_spent();
        }
        let (budget, frame) = (self.unit.budget, self.frame());
        budget.resize(
            std::mem::replace(&mut frame.charged, frame.function.memory()),
            frame.charged,
        );
        let tables = self.scope.memory();
        budget.resize(std::mem::replace(&mut self.tables_memory, tables), tables);
        !budget.is_spent()
    }

    /// Evaluates `term`, and goes on in the current block.
    fn value(&mut self, term: &Term) -> ValueId {
        if !self.has_room() {
            return self.word(0);
        }
        self.unit.budget.descend(|| match term.kind() {
            Kind::Literal(literal) => self.literal(literal),
            Kind::Table(table) => self.table(table),
            Kind::Var(var) => {
                self.mention(var, term.span());
                self.variable(var)
            }
            Kind::Global(_) | Kind::External(_) | Kind::Apply(..) | Kind::GhostApp(..) => {
                self.typed(term, |this| this.application(term, CallPosition::Inner))
            }
            Kind::Fun(_) | Kind::GhostFun(..) => self.lambda(term),
            Kind::Let(..) | Kind::LetRec(..) | Kind::Seq(..) => {
                self.after_bindings(term, Self::value)
            }
            Kind::If(..) | Kind::And(..) | Kind::Or(..) | Kind::Match(..) => {
                let ty = self.term_type(term);
                self.joined(ty, |this, destination| this.lower(term, destination))
            }
            Kind::While(condition, body) => self.while_loop(condition, body),
            Kind::For(var, first, direction, last, body) => {
                self.for_loop(var.as_ref(), first, *direction, last, body)
            }
            Kind::Tuple(parts) => self.tuple(parts),
            Kind::Array(parts) => self.array(parts),
            Kind::Construct(..) => self.construct(term),
            Kind::Record(ctor, base, fields) => self.record(ctor, base.as_ref(), fields),
            Kind::Field(record, ctor, index) => {
                let record = self.value(record);
                self.typed(term, |this| this.case_field(record, ctor, *index))
            }
            Kind::SetField(record, ctor, index, value) => {
                self.set_field(record, ctor, *index, value)
            }
            Kind::Quote(body) => self.quote(body),
            // Quotations take their own splices, so one that gets here is a `run`.
            Kind::Splice(_, code) => self.typed(term, |this| {
                this.run(code, term.span(), CallPosition::Inner)
            }),
        })
    }

    /// Evaluates `term`, and ends the current block.
    fn lower(&mut self, term: &Term, destination: Destination) {
        let position = match destination {
            Destination::Return => CallPosition::Tail,
            Destination::Jump(_) => CallPosition::Inner,
        };
        if !self.has_room() {
            return;
        }
        self.unit.budget.descend(|| {
            let value = match term.kind() {
                Kind::Let(..) | Kind::LetRec(..) | Kind::Seq(..) => {
                    return self.after_bindings(term, |this, rest| this.lower(rest, destination));
                }
                Kind::If(condition, then, otherwise) => {
                    let otherwise = otherwise
                        .as_ref()
                        .map_or(Alternative::Constant(0), Alternative::Term);
                    return self.choose(condition, Alternative::Term(then), otherwise, destination);
                }
                Kind::And(left, right) => {
                    return self.choose(
                        left,
                        Alternative::Term(right),
                        Alternative::Constant(0),
                        destination,
                    );
                }
                Kind::Or(left, right) => {
                    return self.choose(
                        left,
                        Alternative::Constant(1),
                        Alternative::Term(right),
                        destination,
                    );
                }
                Kind::Match(subject, arms) => {
                    let subject = self.value(subject);
                    return self.arms(subject, arms, term.span(), destination);
                }
                Kind::Apply(..) => self.typed(term, |this| this.application(term, position)),
                Kind::Splice(_, code) => self.run(code, term.span(), position),
                _ => self.value(term),
            };
            self.deliver(value, destination);
        });
    }

    fn deliver(&mut self, value: ValueId, destination: Destination) {
        self.end(match destination {
            Destination::Return => Terminator::leave(TerminatorKind::Return, &[value]),
            Destination::Jump(join) => Terminator::jump(Edge::new(join, &[value])),
        });
    }

    /// The value that `paths` deliver.
    fn joined(&mut self, ty: MachineType, paths: impl FnOnce(&mut Self, Destination)) -> ValueId {
        let join = self.function().add_block_with([ty]);
        paths(self, Destination::Jump(join));
        self.enter(join);
        self.function()[join].params[0]
    }

    /// The site of a fault that a program can count on.
    fn fault_site(&mut self, span: &Span) -> ValueId {
        let SitePolicy::Passed(place) = self.sites else {
            return self.call_site(span);
        };
        self.wants_site = true;
        self.read(place)
    }

    /// The site at which to report a limit.
    fn call_site(&mut self, span: &Span) -> ValueId {
        let site = self.site_word(span);
        self.word(site)
    }

    fn site_word(&mut self, span: &Span) -> Word {
        match self.sites {
            SitePolicy::Own => self.unit.linker.site(span),
            SitePolicy::Fixed(site) => site,
            SitePolicy::Passed(_) => 0,
        }
    }

    fn frame(&mut self) -> &mut FunctionFrame {
        self.frames
            .last_mut()
            .expect("terms are lowered inside a function")
    }

    fn function(&mut self) -> &mut Function {
        &mut self.frame().function
    }

    fn block(&mut self) -> BlockId {
        self.function().add_block()
    }

    fn enter(&mut self, block: BlockId) {
        let frame = self.frame();
        (frame.block, frame.anchor) = (block, None);
    }

    fn end(&mut self, terminator: Terminator) {
        let frame = self.frame();
        frame.function[frame.block].terminator = terminator;
    }

    fn push(&mut self, code: Opcode, args: &[ValueId]) -> ValueId {
        let frame = self.frame();
        frame.function.push(frame.block, code, args)
    }

    fn word(&mut self, word: Word) -> ValueId {
        self.function().word(word)
    }

    fn pure(&mut self, pure: Pure, args: &[ValueId]) -> ValueId {
        self.push(Opcode::Pure(pure), args)
    }

    /// `value` combined with a constant.
    fn with_word(&mut self, pure: Pure, value: ValueId, word: Word) -> ValueId {
        let word = self.word(word);
        self.pure(pure, &[value, word])
    }

    fn compare_word(&mut self, cond: Comparison, value: ValueId, word: Word) -> ValueId {
        self.with_word(Pure::Cmp(cond), value, word)
    }

    /// A word that every object of the type has.
    fn field(&mut self, object: ValueId, index: usize, ty: MachineType) -> ValueId {
        let (args, frame) = ([object, self.function().trivial_proof()], self.frame());
        frame.function.push_as(
            frame.block,
            ty,
            Opcode::Field(FieldSlot::common(index)),
            &args,
        )
    }

    /// The proof of what the branches that lead to the current block have established.
    fn anchor(&mut self) -> ValueId {
        let frame = self.frame();
        *frame
            .anchor
            .get_or_insert_with(|| frame.function.push(frame.block, Opcode::Anchor, &[]))
    }

    fn helper(&mut self, helper: Helper, site: ValueId, args: &[ValueId]) -> ValueId {
        self.push(Opcode::Helper(helper), &[&[site], args].concat())
    }

    /// Goes on in a new block if `condition` holds, and otherwise takes `otherwise`.
    fn require(&mut self, condition: ValueId, otherwise: impl Into<Edge>) {
        let next = self.block();
        self.end(Terminator::branch(condition, next, otherwise));
        self.enter(next);
    }

    /// Faults. What follows goes into a block that nothing reaches.
    fn raise(&mut self, raise: Raise, span: &Span, operands: &[ValueId]) -> ValueId {
        let site = self.fault_site(span);
        self.end(Terminator::leave(
            TerminatorKind::Raise(raise),
            &[&[site], operands].concat(),
        ));
        let rest = self.block();
        self.enter(rest);
        self.word(0)
    }
}
